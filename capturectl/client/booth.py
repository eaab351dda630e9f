"""Where a booth is and how to get in."""

import re
from os import PathLike
from pathlib import Path

import zmq

from boothkit.errors import InputError
from boothkit.keys import Credentials
from capturectl import wire

_ADDRESS = re.compile(r"(?:tcp://)?([0-9A-Za-z][\w.-]*|\[[0-9A-Fa-f:.]+\]):(\d{1,5})/?", re.ASCII)


class Booth:
    """`address` is tcp://HOST:N. `key_file` comes from `capturectl keys new` on that booth."""

    def __init__(self, address: str, key_file: str | PathLike[str] | None = None) -> None:
        match = _ADDRESS.fullmatch(address.strip())
        if not match or not 0 < int(match[2]) < 65535:
            raise InputError(
                f"{address!r} is not a booth's address.", "Write it as tcp://HOST:PORT."
            )
        self._host, self._port = match[1], int(match[2])
        self._credentials = Credentials.read(Path(key_file)) if key_file else None
        self.address = f"tcp://{self._host}:{self._port}"

    def __repr__(self) -> str:
        return f"Booth({self.address!r})"


def open_socket(context: zmq.Context, booth: Booth, kind: int) -> tuple[zmq.Socket, str]:
    """A socket that is ready to connect, and the endpoint for its kind."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = wire.MAX_MESSAGE_BYTES
    socket.ipv6 = booth._host.startswith("[")
    if booth._credentials:
        booth._credentials.apply(socket)
    return socket, f"tcp://{booth._host}:{booth._port + (kind != zmq.SUB)}"
