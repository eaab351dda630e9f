"""Keeping a child process running: start it, notice its fault, back off, start another."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, NoReturn

from boothkit.errors import BoothError
from capturectl.daemon.child import Child, ChildLost, Report
from capturectl.daemon.waiting import Changes, first_of
from drivers import PermanentFault

START_TIMEOUT_S = 120.0  # for imports and models, on a machine that may still be booting

_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 3.0  # leaves most of ten seconds for a device that has returned to open
_PERMANENT_PAUSE_S = 6.0
_STEADY_S = 10.0  # having worked this long, a process's next fault counts as its first

log = logging.getLogger(__name__)


class Supervisor(ABC):
    """Every attempt gets a new process, so whatever a library leaked or wedged goes with it."""

    module: ClassVar[str]  # what the process runs
    lost_remedy: ClassVar[str]
    stop_grace_s: ClassVar[float] = 2.0

    def __init__(self, label: str, changes: Changes) -> None:
        self.label = label
        self.state: Literal["starting", "ready", "faulty"] = "starting"
        self.fault: BoothError | None = None  # names this supervisor's process
        self.faults = 0
        self._changes = changes
        self._child: Child | None = None
        self._broken = asyncio.Event()
        self._error: Exception | None = None  # as it was raised

    async def run(self) -> NoReturn:
        pause_s = _FIRST_PAUSE_S
        while True:
            began = time.monotonic()
            await self._attempt()
            if time.monotonic() - began > _STEADY_S:
                pause_s = _FIRST_PAUSE_S
            permanent = isinstance(self._error, PermanentFault)
            await asyncio.sleep(_PERMANENT_PAUSE_S if permanent else pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def as_json(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "cause": self.fault.cause if self.fault else None,
            "remedy": self.fault.remedy if self.fault else None,
            "faults": self.faults,
            "pid": self._child.pid if self._child else None,
        }

    @abstractmethod
    async def _open(self) -> None:
        """Make the new process ready."""

    @abstractmethod
    async def _tend(self) -> NoReturn:
        """Give the process its work until it fails, or this is cancelled."""

    async def _closed(self) -> None:  # noqa: B027
        """Tidy up after a process, however it ended."""

    def _remedy_for(self, loss: ChildLost) -> str:
        return self.lost_remedy

    async def _call(
        self, method: str, *arguments: Any, timeout_s: float, on_report: Report | None = None
    ) -> Any:
        """Call the process. Any error ends this attempt, and is raised as `fault`."""
        child = self._child
        if child is None or self._broken.is_set():
            raise self.fault or BoothError(f"{self.label} is not running.", "Try again.")
        try:
            return await child.call(method, *arguments, timeout_s=timeout_s, on_report=on_report)
        except (BoothError, ChildLost) as error:
            raise self._fail(error) from None

    async def _attempt(self) -> None:
        self._broken.clear()
        try:
            self._child = await Child.start(self.module)
            await self._open()
            log.info("%s is ready%s.", self.label, " again" if self.fault else "")
            self.state, self.fault, self._error = "ready", None, None
            self._changes.announce()
            await first_of(self._tend(), self._child.watch(), self._broken.wait())
        except (BoothError, ChildLost, OSError) as error:
            self._fail(error)
        finally:
            child, self._child = self._child, None
            if child:
                await child.stop(0 if self.state == "starting" else self.stop_grace_s)
            await self._closed()

    def _fail(self, error: Exception) -> BoothError:
        if self._broken.is_set() and self.fault:
            return self.fault  # the first error is the cause, and the rest follow from it
        if isinstance(error, BoothError):
            fault = BoothError(f"{self.label}: {error.cause}", error.remedy)
        elif isinstance(error, ChildLost):
            fault = BoothError(f"{self.label} {error}.", self._remedy_for(error))
        else:
            fault = BoothError(f"{self.label} cannot start: {error}.", "Check the free memory.")
        if str(fault) != str(self.fault):  # an unplugged night must not fill the journal
            log.warning("%s", fault)
        self.faults += self.state != "faulty"
        self.state, self.fault, self._error = "faulty", fault, error
        self._broken.set()
        self._changes.announce()
        return fault
