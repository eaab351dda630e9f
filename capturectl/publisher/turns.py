"""Taking turns to receive, for when encryption makes a copy of each avatar for each host."""

import time
from collections.abc import Iterator

import zmq

_BUDGET_BYTES = 64 * 2**20
_TRANSFER_S = 1.0

Delivery = tuple[list[bytes], zmq.Frame]  # an envelope that starts with its host, and a frame


class Turns:
    """A copy is gone when its host asks again.

    One that outlasts a healthy transfer stops counting, so stalled hosts cannot hold up the rest.
    """

    def __init__(self) -> None:
        self._waiting: dict[bytes, Delivery] = {}  # by host, oldest first
        self._copies: dict[bytes, tuple[float, int]] = {}  # by host: when sent, and the bytes

    def join(self, envelope: list[bytes], frame: zmq.Frame) -> bool:
        """False if that host is already waiting."""
        return self._waiting.setdefault(envelope[0], (envelope, frame))[0] is envelope

    def finished(self, host: bytes) -> None:
        self._copies.pop(host, None)

    def due(self) -> Iterator[Delivery]:
        now = time.monotonic()
        self._copies = {h: copy for h, copy in self._copies.items() if now < copy[0] + _TRANSFER_S}
        while self._waiting and sum(size for _, size in self._copies.values()) < _BUDGET_BYTES:
            host = next(iter(self._waiting))
            envelope, frame = self._waiting.pop(host)
            self._copies[host] = now, len(frame)
            yield envelope, frame
