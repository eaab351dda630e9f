"""The booth's end of a bridge."""

import itertools
import time
from collections import deque
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from boothkit.keys import Credentials
from drivers.faults import PermanentFault, TemporaryFault
from drivers.remote import protocol

_CONNECT_S = 3.0
_HEARTBEAT_MS = 1000
_REFUSED = zmq.EVENT_HANDSHAKE_FAILED_AUTH
_UNINTELLIGIBLE = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
_ABSENT = zmq.EVENT_CONNECT_RETRIED
_BROKEN = _REFUSED | _UNINTELLIGIBLE | _ABSENT | zmq.EVENT_DISCONNECTED


class ClockOffset:
    """How far the bridge's clock is ahead of ours, from the quickest recent exchange, as in NTP."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float]] = deque(maxlen=16)  # time in transit, offset

    def add(self, asked: float, received: float, sent: float, answered: float) -> None:
        outward, back = received - asked, answered - sent
        self._samples.append((outward + back, (outward - back) / 2))

    @property
    def seconds(self) -> float:
        return min(self._samples)[1]


class Link:
    """One connection. It is never resumed, so no request is replayed on a restarted bridge."""

    def __init__(self, address: str, timeout_s: float) -> None:
        self.offset = ClockOffset()
        self._address = address
        self._timeout_s = timeout_s
        self._ids = itertools.count()
        self._context = zmq.Context()
        self._socket = socket = self._context.socket(zmq.DEALER)
        socket.ipv6 = "[" in address
        socket.maxmsgsize = protocol.MAX_REPLY_BYTES
        # Heartbeats queue behind a photograph, so they get as long as a photograph may take.
        socket.heartbeat_ivl = _HEARTBEAT_MS
        socket.heartbeat_timeout = round(timeout_s * 1000 / 2)
        self._events = socket.get_monitor_socket(_BROKEN | zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._poller = zmq.Poller()
        self._poller.register(socket, zmq.POLLIN)
        self._poller.register(self._events, zmq.POLLIN)

    def connect(self, credentials: Credentials | None) -> None:
        if credentials:
            credentials.apply(self._socket)
        self._socket.connect(self._address)
        if not self._events.poll(round(min(_CONNECT_S, self._timeout_s) * 1000)):
            raise self._lost("does not answer")
        event = recv_monitor_message(self._events)["event"]
        if event == _ABSENT:
            raise self._lost("cannot be reached")
        if event == _REFUSED:
            raise PermanentFault(
                f"The bridge at {self._address} refused this booth's key.",
                "Make a new one there with `capturectl keys new`, and name it in key_file.",
            )
        if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
            raise TemporaryFault(
                f"The bridge at {self._address} hung up before the link was secured.",
                "If it has keys, key_file must be one that it issued; if not, leave key_file out.",
            )

    def call(self, name: str, **arguments: Any) -> Any:
        number, asked = next(self._ids), time.monotonic()
        if self._events.poll(0):
            raise self._lost("was lost")
        self._socket.send(protocol.pack(id=number, call=name, **arguments), zmq.DONTWAIT)
        while True:
            reply = protocol.unpack(self._receive(asked + self._timeout_s))
            if reply["id"] in (number, None):  # None: the request could not be read
                break
        if "fault" in reply:
            raise protocol.decode_fault(reply["fault"], self._address)
        self.offset.add(asked, reply["received"], reply["sent"], time.monotonic())
        return reply["result"]

    def close(self) -> None:
        self._socket.disable_monitor()
        self._context.destroy(linger=0)

    def _receive(self, deadline: float) -> bytes:
        ready = dict(self._poller.poll(round(max(0, deadline - time.monotonic()) * 1000)))
        if self._socket in ready:
            return self._socket.recv()
        if self._events in ready:
            raise self._lost("was lost")
        raise TemporaryFault(
            f"The device behind the bridge at {self._address} did not answer in time.",
            "See the bridge's log. If it recurs, switch the device off and on.",
        )

    def _lost(self, how: str) -> TemporaryFault:
        return TemporaryFault(
            f"The bridge at {self._address} {how}.",
            "Check that `capturectl bridge` is running there, and the network and firewall.",
        )
