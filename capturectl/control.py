"""Talking to the daemon over the Unix socket in its data directory.

Only those who may enter that directory can connect. Both ways, the stream is msgpack maps:

    request   {"version", "command", "arguments"}
    reply     {"result"} or {"error": {"cause", "remedy", "exit_code"}}
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import msgpack

from boothkit.errors import BoothError, InputError

VERSION = 1
STATE_VERSION = 1  # of what `status` returns
SOCKET_NAME = "control.sock"
UNICODE_ERRORS = "surrogateescape"  # paths and arguments need not be UTF-8

_MAX_ADDRESS_BYTES = 100  # sun_path holds 104 or 108
_MAX_REPLY_BYTES = 1 << 30


class NoAnswerError(BoothError):
    """The daemon did not answer. What was asked of it may still be done."""


class NotRunningError(NoAnswerError):
    """There is no daemon in the data directory, or no longer."""


def pack(message: dict[str, Any]) -> bytes:
    return msgpack.packb(message, unicode_errors=UNICODE_ERRORS)


@contextmanager
def socket_address(data_dir: Path) -> Iterator[str]:
    """An address for the control socket that is short enough, however long its path."""
    path = data_dir / SOCKET_NAME
    if len(os.fsencode(path)) <= _MAX_ADDRESS_BYTES:
        yield str(path)
        return
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)


class Connection:
    """A blocking client. `timeout_s` bounds each call; None waits as long as the daemon lives."""

    def __init__(self, data_dir: Path, timeout_s: float | None = 60) -> None:
        self._data_dir = data_dir
        self._replies = msgpack.Unpacker(
            max_buffer_size=_MAX_REPLY_BYTES, unicode_errors=UNICODE_ERRORS
        )
        self._socket = _connect(data_dir)
        self._socket.settimeout(timeout_s)

    def call(self, command: str, /, **arguments: Any) -> Any:
        """The command's result. What it raised in the daemon is raised here."""
        try:
            self._socket.sendall(
                pack({"version": VERSION, "command": command, "arguments": arguments})
            )
            reply = self._receive()
        except TimeoutError:
            raise NoAnswerError(
                f"The daemon in {self._data_dir} did not answer in time.",
                "See its log, and restart it if it is stuck.",
            ) from None
        except (ConnectionError, EOFError):
            raise NotRunningError(
                f"The daemon in {self._data_dir} stopped before it answered.",
                "Whatever it had stored is finished when it starts again.",
            ) from None
        if error := reply.get("error"):
            kind = InputError if error["exit_code"] == InputError.exit_code else BoothError
            raise kind(error["cause"], error["remedy"])
        return reply["result"]

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _receive(self) -> dict[str, Any]:
        while (reply := next(self._replies, None)) is None:
            if not (data := self._socket.recv(1 << 20)):
                raise EOFError
            self._replies.feed(data)
        return reply


def request(data_dir: Path, command: str, /, **arguments: Any) -> Any:
    with Connection(data_dir) as connection:
        return connection.call(command, **arguments)


def is_running(data_dir: Path) -> bool:
    try:
        Connection(data_dir).close()
    except NotRunningError:
        return False
    return True


def _connect(data_dir: Path) -> socket.socket:
    absent = NotRunningError(
        f"No daemon is running in {data_dir}.",
        "Start one with `capturectl run`, or give its --data-dir.",
    )
    if not hasattr(socket, "AF_UNIX"):
        raise absent
    connection = socket.socket(socket.AF_UNIX)
    try:
        with socket_address(data_dir) as address:
            connection.connect(address)
    except OSError as error:
        connection.close()
        if isinstance(error, PermissionError):
            raise BoothError(
                f"You may not use the booth in {data_dir}.",
                "Run this as the daemon's user, such as with `sudo -u capturectl`.",
            ) from None
        raise absent from None
    return connection
