"""A device in a process that is killed if it hangs, for blocking callers on any platform."""

import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from typing import Any

from boothkit.errors import BoothError
from drivers.base import ColourRegistration, Device, Intrinsics, optics_of
from drivers.faults import TemporaryFault
from drivers.registry import DeviceSpec, load_driver

_START_S = 60.0
_CLOSE_S = 2.0


class IsolatedDevice:
    """After a fault it is closed, and `open` builds the device afresh."""

    def __init__(self, spec: DeviceSpec) -> None:
        self.spec = spec
        self.is_open = False
        self.intrinsics: Intrinsics | None = None
        self.colour_registration: ColourRegistration | None = None
        self._timeout_s = spec.validate().timeout_s
        self._process: Any = None

    def open(self) -> None:
        if self._process is None:
            self._start()
        self.intrinsics, self.colour_registration = self._exchange(("open", ()), self._timeout_s)
        self.is_open = True

    def call(self, method: str, *arguments: Any) -> Any:
        try:
            return self._exchange((method, arguments), self._timeout_s)
        except BoothError:
            self.close()  # a library may keep the fault's cause for as long as the process lives
            raise

    def close(self, grace_s: float = _CLOSE_S) -> None:
        self.is_open = False
        if self._process is not None:
            self._pipe.close()
            self._process.join(grace_s)
            self._process.kill()
            self._process.join(_CLOSE_S)
            self._process = None

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        with theirs:
            process = context.Process(target=_serve, args=(self.spec, theirs), daemon=True)
            process.start()
        self._process = process
        self._exchange(("started", ()), _START_S)

    def _exchange(self, request: tuple[str, tuple[Any, ...]], timeout_s: float) -> Any:
        try:
            self._pipe.send(request)
            if not self._pipe.poll(timeout_s):
                remedy = load_driver(self.spec.kind, self.spec.driver).hang_remedy
                raise self._lost(f"The device did not answer within {timeout_s:g} s.", remedy)
            answer = self._pipe.recv()
        except (EOFError, OSError):
            raise self._lost("The device's driver crashed.", Device.hang_remedy) from None
        if isinstance(answer, BoothError):
            raise answer
        return answer

    def _lost(self, cause: str, remedy: str) -> TemporaryFault:
        self.close(grace_s=0)
        return TemporaryFault(cause, remedy)


def _serve(spec: DeviceSpec, pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    device = spec.build()
    with suppress(EOFError, OSError):
        while True:
            method, arguments = pipe.recv()
            answer: Any = None
            try:
                if method == "open":
                    device = spec.build()
                    device.open()
                    answer = optics_of(device)
                elif method != "started":
                    answer = getattr(device, method)(*arguments)
            except BoothError as error:
                answer = error
            pipe.send(answer)
    device.close()


def _exit_with_parent() -> None:
    """A hung call never sees the pipe close, and would hold the device for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
