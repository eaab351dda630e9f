"""Token buckets: one for each client, and one for all of them together."""

import ipaddress
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from aiohttp import web

_MOST_CLIENTS = 4096
_CROWD = 10  # all clients together may ask as much as this many


@dataclass
class _Bucket:
    size: float
    per_second: float
    filled_at: float
    spent: float = 0.0

    def wait_s(self, now: float) -> float:
        self.spent = max(0.0, self.spent - (now - self.filled_at) * self.per_second)
        self.filled_at = now
        return max(0.0, (self.spent + 1 - self.size) / self.per_second)


class RateLimit:
    def __init__(
        self, burst: float, per_second: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst, self._per_second, self._clock = burst, per_second, clock
        self._all = _Bucket(_CROWD * burst, _CROWD * per_second, clock())
        self._clients: dict[str, _Bucket] = {}  # the least recently seen first

    def wait_s(self, client: str) -> int:
        """How long until this client may ask. With 0, it may now."""
        now = self._clock()
        return math.ceil(max(self._all.wait_s(now), self._bucket(client).wait_s(now)))

    def charge(self, client: str, cost: float) -> None:
        self._all.spent += cost
        self._bucket(client).spent += cost

    def _bucket(self, client: str) -> _Bucket:
        bucket = self._clients.pop(client, None)
        if len(self._clients) >= _MOST_CLIENTS:
            del self._clients[next(iter(self._clients))]
        self._clients[client] = bucket or _Bucket(self._burst, self._per_second, self._clock())
        return self._clients[client]


def client_of(request: web.Request) -> str:
    """Its address, or its IPv6 network. Only a proxy on this machine may speak for another."""
    address = ipaddress.ip_address(request.remote or "::")
    if address.is_loopback:
        forwarded = ",".join(request.headers.getall("X-Forwarded-For", ()))
        with suppress(ValueError):
            address = ipaddress.ip_address(forwarded.rpartition(",")[2].strip())
    address = getattr(address, "ipv4_mapped", None) or address
    return str(address) if address.version == 4 else address.exploded[:19]
