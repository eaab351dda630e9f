"""Where a booth is and how to get in, and single requests to it."""

import re
import time
from contextlib import suppress
from os import PathLike
from pathlib import Path

import zmq

from boothkit.errors import BoothError, InputError
from boothkit.keys import Credentials
from capturectl import wire

BUSY_PAUSE_S = 0.02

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


def fetch_avatar(booth: Booth | str, avatar_id: str, timeout: float = 30) -> wire.Avatar | None:
    """The avatar, or None if the booth does not have it."""
    reply = _ask(booth, wire.Get(avatar_id), timeout)
    return reply if isinstance(reply, wire.Avatar) else None


def fetch_preview(booth: Booth | str, avatar_id: str, timeout: float = 30) -> bytes | None:
    """A PNG of the avatar, or None. It is rendered just after the avatar is published."""
    reply = _ask(booth, wire.GetPreview(avatar_id), timeout)
    return reply.png if isinstance(reply, wire.Preview) else None


def _ask(
    where: Booth | str, request: wire.Get | wire.GetPreview, timeout: float
) -> wire.Message | None:
    booth = Booth(where) if isinstance(where, str) else where
    if not wire.is_id(request.id):
        return None
    deadline = time.monotonic() + timeout
    with zmq.Context() as context:
        socket, endpoint = open_socket(context, booth, zmq.DEALER)
        with socket, suppress(zmq.Again):  # a socket that was turned away cannot send
            socket.connect(endpoint)
            while (left_s := deadline - time.monotonic()) > 0:
                socket.send(wire.encode(request), zmq.NOBLOCK)
                if not socket.poll(int(left_s * 1000)):
                    break
                try:
                    reply = wire.decode(socket.recv_multipart()[-1], wire.REPLIES)
                except wire.WireError as error:
                    raise BoothError(f"{booth.address} sent a bad reply.", str(error)) from None
                if not isinstance(reply, wire.Refusal) or reply.code == "not_found":
                    return reply
                if reply.code != "busy":
                    raise BoothError(f"{booth.address} refused the request.", reply.reason)
                time.sleep(BUSY_PAUSE_S)
    raise BoothError(
        f"{booth.address} did not answer within {timeout:g} s.",
        "Check the address and the key, and that the booth is running.",
    )
