"""The thread that owns the hosts' sockets. It keeps no queue for any host."""

import logging
import math
import socket as sockets
import threading
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from boothkit.curve import Gate
from boothkit.errors import BoothError
from capturectl import wire
from capturectl.publisher.broadcast import Broadcast
from capturectl.publisher.frames import Frames
from capturectl.publisher.requests import Requests
from capturectl.publisher.stations import Stations, StationStatus
from capturectl.publisher.variants import Variants
from capturectl.store import Store

_LOOK_INTERVAL_S = 0.2  # for events that other processes add to the store
_DEAD_HOST_S = 30
_STUCK_S = 2.0
_REJOIN_S = 0.5
_HANDSHAKE_S = 0.25

log = logging.getLogger(__name__)


class Publisher:
    """Serves the store on `port` (PUB) and the next (ROUTER) until closed."""

    def __init__(
        self,
        store: Store,
        host: str = "127.0.0.1",
        port: int = 5555,
        keys: Path | None = None,
        insecure: bool = False,
    ) -> None:
        with ExitStack() as cleanup:
            self._gate = Gate(host, keys, insecure)
            cleanup.callback(self._gate.close)
            broadcasts = self._socket(zmq.PUB, queue=8)
            self._router = self._socket(zmq.ROUTER, queue=4)
            self._router.router_mandatory = True
            self._monitor = broadcasts.get_monitor_socket(
                zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED
            )
            cleanup.callback(self._monitor.close, linger=0)
            cleanup.callback(broadcasts.disable_monitor)
            self._gate.bind(broadcasts, port)
            self._gate.bind(self._router, port + 1)
            self._alarm, self._bell = map(cleanup.enter_context, sockets.socketpair())
            self._bell.setblocking(False)
            self._frames = Frames(store.log, cleanup.enter_context(closing(Variants(store.log))))
            self._broadcast = Broadcast(broadcasts, store.log, self._frames)
            self._stations = Stations(store.log)
            self._requests = Requests(
                self._router, store.log, self._frames, self._gate, self._stations
            )
            self._cleanup = cleanup.pop_all()
        self.stations: list[StationStatus] = []  # replaced whole, so any thread may read it
        self._accepted_at: dict[int, float] = {}  # by descriptor
        self._had_room_at = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        self._thread.start()

    @property
    def hosts(self) -> int:
        """How many are connected. One that is being refused does not last long enough to count."""
        settled = time.monotonic() - _HANDSHAKE_S
        return sum(accepted < settled for accepted in list(self._accepted_at.values()))

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def wake(self) -> None:
        """Look at the store now. Never blocks."""
        with suppress(OSError):
            self._bell.send(b"!")

    def close(self) -> None:
        self._closing.set()
        self.wake()
        self._thread.join()
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _socket(self, kind: int, queue: int) -> zmq.Socket:
        socket = self._gate.socket(kind)
        socket.sndhwm = queue
        socket.rcvhwm = 64
        socket.maxmsgsize = wire.MAX_REQUEST_BYTES
        socket.backlog = 1024
        # TCP finds dead hosts. ZeroMQ's pings queue behind an avatar, and so drop slow ones too.
        socket.tcp_maxrt = _DEAD_HOST_S * 1000
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = _DEAD_HOST_S
        return socket

    def _run(self) -> None:
        poller = zmq.Poller()
        for source in (self._router, self._monitor, self._alarm.fileno()):
            poller.register(source, zmq.POLLIN)
        wait_s = 0.0
        while not self._closing.is_set():
            ready = dict(poller.poll(math.ceil(min(wait_s, _LOOK_INTERVAL_S) * 1000)))
            if self._alarm.fileno() in ready:
                self._alarm.recv(4096)
                if self.stations:
                    self._broadcast.prompt()
            if self._monitor in ready:
                self._count_hosts()
            self._police()
            try:
                wait_s = self._broadcast.step()
                if self._router in ready:
                    self._requests.serve()
                self._requests.send_due()
                self.stations = self._stations.statuses()
            except (BoothError, OSError) as error:
                log.error("Cannot read the store for hosts: %s", error)
                self._closing.wait(1)

    def _count_hosts(self) -> None:
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)
            if event["event"] == zmq.EVENT_ACCEPTED:
                self._accepted_at[event["value"]] = time.monotonic()
            else:
                self._accepted_at.pop(event["value"], None)

    def _police(self) -> None:
        """Drop the connections when a key is revoked, or stalled hosts hold the whole budget."""
        dropped = self._gate.enforce()
        now = time.monotonic()
        if not self._frames.full:
            self._had_room_at = now
        elif now > self._had_room_at + _STUCK_S:
            log.warning("Stalled hosts are holding too much memory: every host must reconnect")
            self._gate.disconnect_all()
            self._had_room_at, dropped = now, True
        if dropped:
            self._accepted_at.clear()  # unbinding reports no disconnections
            self._broadcast.pause(_REJOIN_S)
