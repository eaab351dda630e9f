"""An object in a process of its own, which can be killed and cannot outlive the daemon.

Calls are pickled over an inherited socket pair that no other process can reach.
"""

import asyncio
import ctypes
import logging
import os
import pickle
import signal
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, Self

from boothkit.errors import BoothError
from capturectl.daemon.logs import set_up_logging

_LENGTH = struct.Struct("!I")
_BUFFER_BYTES = 1 << 22  # a photograph crosses in a few reads
_PR_SET_PDEATHSIG = 1

log = logging.getLogger(__name__)

Report = Callable[[Any], None]


class ChildLost(Exception):
    """The process died or hung, and is gone. The text completes "The process ..."."""


class Child:
    """The daemon's end. The process runs `python -m module`, which must call `serve`."""

    def __init__(
        self,
        process: asyncio.subprocess.Process,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> None:
        self.pid = process.pid
        self._process, self._reader, self._writer = process, reader, writer
        self._turn = asyncio.Lock()

    @classmethod
    async def start(cls, module: str) -> Self:
        ours, theirs = socket.socketpair()
        theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours, limit=_BUFFER_BYTES)
            try:
                process = await asyncio.create_subprocess_exec(
                    # -P: a folder named `drivers` or `calibration` here must not shadow ours.
                    *(sys.executable, "-P", "-m", module, str(theirs.fileno()), str(os.getpid())),
                    stdin=asyncio.subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # deaf to Ctrl-C, and killable with its own children
                )
            except BaseException:
                writer.close()
                raise
        return cls(process, reader, writer)

    async def call(
        self, method: str, *arguments: Any, timeout_s: float, on_report: Report | None = None
    ) -> Any:
        """The method's result, or its `BoothError`. Past the deadline, the process is killed."""
        async with self._turn:
            try:
                async with asyncio.timeout(timeout_s):
                    self._writer.write(_frame((method, arguments)))
                    kind, value = await self._receive()
                    while kind == "report":
                        if on_report:
                            on_report(value)
                        kind, value = await self._receive()
            except TimeoutError:
                self.kill()
                raise ChildLost(f"did not answer within {timeout_s:g} s") from None
            except (EOFError, ConnectionError):
                await self.stop(grace_s=1)
                raise self._ending() from None
            except asyncio.CancelledError:
                self._writer.close()  # or the next caller would get this one's answer
                raise
        if kind == "error":
            raise value
        return value

    async def watch(self) -> NoReturn:
        """Raise `ChildLost` when the process ends."""
        await self._process.wait()
        raise self._ending()

    async def stop(self, grace_s: float) -> None:
        """Ask the process to tidy up and leave, and kill it if it does not."""
        self._writer.close()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._process.wait(), grace_s)
        finally:
            self.kill()
        with suppress(TimeoutError):  # one stuck in a kernel driver dies when that returns
            await asyncio.wait_for(self._process.wait(), 1)

    def send_signal(self, number: int) -> None:
        # Not Process.send_signal, which polls, and so may reap the child behind asyncio's back.
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self) -> None:
        self._writer.close()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)

    def _ending(self) -> ChildLost:
        code = self._process.returncode
        if code is None:
            return ChildLost("stopped answering")
        return ChildLost(
            f"crashed ({signal.strsignal(-code)})" if code < 0 else f"exited with status {code}"
        )

    async def _receive(self) -> tuple[str, Any]:
        (length,) = _LENGTH.unpack(await self._reader.readexactly(_LENGTH.size))
        return pickle.loads(await self._reader.readexactly(length))


def serve(build: Callable[[Report], Any]) -> None:
    """The child's end: answer calls on `build(report)` until the daemon hangs up, then close it."""
    descriptor, daemon_pid = map(int, sys.argv[1:])
    _die_with(daemon_pid)
    # systemd may signal the whole service at once; the daemon stops its children in order.
    signal.signal(signal.SIGTERM, lambda *_: None)
    set_up_logging()
    channel = socket.socket(fileno=descriptor)
    channel.set_inheritable(False)
    target = build(lambda value: channel.sendall(_frame(("report", value))))
    try:
        with channel.makefile("rb") as calls, suppress(ConnectionError):
            while header := calls.read(_LENGTH.size):
                method, arguments = pickle.loads(calls.read(*_LENGTH.unpack(header)))
                channel.sendall(_frame(_answer(getattr(target, method), arguments)))
    except MemoryError:
        log.error("A worker process ran out of memory. Check what else is running.")
        os._exit(1)
    except Exception:
        log.exception("A worker process met an error that it cannot handle.")
        os._exit(1)
    target.close()
    os._exit(0)  # a driver's stray thread must not keep the process alive


def _answer(method: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[str, Any]:
    try:
        return "result", method(*arguments)
    except BoothError as error:
        return "error", error


def _frame(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def _die_with(daemon_pid: int) -> None:
    """Have the kernel kill this process with the daemon, even inside a driver's hung call."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != daemon_pid:
        sys.exit(1)
