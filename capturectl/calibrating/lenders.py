"""Where a calibration gets its devices: from the running daemon, or else by opening them."""

import asyncio
import threading
from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from capturectl import control
from capturectl.config import Config
from capturectl.daemon.devices import Devices
from capturectl.daemon.lock import sole_use_of
from capturectl.daemon.shutter import Loan as LocalLoan
from capturectl.daemon.waiting import Changes
from drivers import ColourRegistration, Intrinsics


class Frames(Protocol):
    @property
    def photos(self) -> Mapping[str, bytes]: ...
    @property
    def depth(self) -> bytes | None: ...
    @property
    def intrinsics(self) -> Intrinsics | None: ...
    @property
    def colour(self) -> bytes | None: ...
    @property
    def registration(self) -> ColourRegistration | None: ...


class Loan(Protocol):
    async def await_press(self, timeout_s: float) -> bool: ...
    async def capture(self) -> Frames: ...


class Lender(Protocol):
    """The daemon's own `Booth` is one."""

    def state(self) -> dict[str, Any]:
        """Of which only "calibration_path" is needed."""

    def lend(self, purpose: str) -> AbstractAsyncContextManager[Loan]: ...
    async def reload_calibration(self) -> None: ...


@dataclass(frozen=True)
class _SentFrames:
    photos: Mapping[str, bytes]
    depth: bytes | None
    intrinsics: Intrinsics | None
    colour: bytes | None
    registration: ColourRegistration | None


class RunningBooth:
    """A daemon in another process. It takes its devices back when the connection closes."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._calling = threading.Lock()  # a call goes on in its thread when its task is cancelled

    def state(self) -> dict[str, Any]:
        return control.request(self._data_dir, "status")

    @asynccontextmanager
    async def lend(self, purpose: str) -> AsyncIterator[Loan]:
        self._connection = control.Connection(self._data_dir, timeout_s=None)
        try:
            await self._call("borrow", purpose=purpose)
            yield self
        finally:
            await asyncio.to_thread(self._hang_up)

    async def await_press(self, timeout_s: float) -> bool:
        return await self._call("await_press", timeout_s=timeout_s)

    async def capture(self) -> Frames:
        sent = await self._call("capture")
        intrinsics = Intrinsics(**sent["intrinsics"]) if sent["intrinsics"] else None
        # A daemon that was started before an upgrade sends no colour.
        registration = sent.get("registration") and ColourRegistration(**sent["registration"])
        return _SentFrames(
            sent["photos"], sent["depth"], intrinsics, sent.get("colour"), registration
        )

    async def reload_calibration(self) -> None:
        await self._call("reload_calibration")

    async def _call(self, command: str, **arguments: Any) -> Any:
        def call() -> Any:
            with self._calling:
                return self._connection.call(command, **arguments)

        return await asyncio.to_thread(call)

    def _hang_up(self) -> None:
        with self._calling:
            self._connection.close()


class StoppedBooth:
    """A config's devices, each in its own process as under the daemon."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def state(self) -> dict[str, Any]:
        return {"calibration_path": str(self._config.calibration_path)}

    @asynccontextmanager
    async def lend(self, purpose: str) -> AsyncIterator[Loan]:
        changes = Changes()
        devices = Devices(self._config.devices(), changes, lambda: loan.pressed.set())
        loan: LocalLoan = LocalLoan(devices, purpose)
        with sole_use_of(self._config.data_dir):
            async with devices.running():
                await devices.require_ready()
                yield loan

    async def reload_calibration(self) -> None:
        """The daemon reads it when it starts."""
