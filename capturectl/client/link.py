"""Following one booth: listen for its head, and ask for each event up to it.

Every event comes as the answer to "what follows my cursor?", so a late join, a lost message
and a restart at either end are all the same case, and none can skip or repeat an event.
"""

import logging
import time
from dataclasses import dataclass
from uuid import uuid4

import zmq
from zmq.utils.monitor import recv_monitor_message

from capturectl import wire
from capturectl.client.booth import BUSY_PAUSE_S, Booth, open_socket
from capturectl.client.cursor import Cursor

_MAX_PATIENCE_S = 120.0
_HANG_UPS_THAT_MEAN_NO = 3
_RETRY_S = (0.05, 2.0)  # the first pause before reconnecting, and the longest

log = logging.getLogger("capturectl.client")


@dataclass(frozen=True)
class Problem:
    """Why a booth is out of reach. `refused` means that waiting alone will not mend it."""

    text: str
    refused: bool = False


_ABSENT = Problem("Cannot connect. Check the address, and that the booth is running.")
_SILENT = Problem("The booth has gone silent. Check the network.")
_LOST = Problem("The connection was lost.")
_HUNG_UP = Problem("The booth hung up during the handshake.")
_NOT_ALLOWED = Problem(
    "The booth does not allow this key. Ask its operator for `capturectl keys new`.", refused=True
)
_MISMATCH = Problem(
    "The handshake fails. Give this booth's key file if it has issued any, and none if not.",
    refused=True,
)
_PROBLEMS: dict[int, Problem] = {
    zmq.EVENT_CONNECT_RETRIED: _ABSENT,
    zmq.EVENT_DISCONNECTED: _LOST,
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: _NOT_ALLOWED,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: _HUNG_UP,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: _MISMATCH,
}
_WATCHED = sum(_PROBLEMS) + zmq.EVENT_HANDSHAKE_SUCCEEDED


class Link:
    def __init__(self, booth: Booth, cursor: Cursor, hello: wire.Hello, silence_s: float) -> None:
        self.booth = booth
        self.problem: Problem | None = None
        self.sockets: list[zmq.Socket] = []
        self._positions = cursor.positions
        self._hello = hello
        self._silence_s = self._patience_s = silence_s
        self._retry_s = _RETRY_S[0]
        self._resume_at = 0.0
        self._hang_ups = 0
        self._ever_admitted = False
        self._asked_at: float | None = None  # while a request awaits its reply
        # Its own I/O thread: a slow name look-up for one booth must not hold up the others.
        self._context = zmq.Context()

    def prepare(self) -> float:
        """Connect and ask as needed. Returns when to call `read`, if no socket speaks first."""
        now = time.monotonic()
        if now < self._resume_at:
            return self._resume_at
        if not self.sockets:
            self._connect()
        if self._asked_at is None and (request := self._request()):
            try:
                self._dealer.send(wire.encode(request), zmq.NOBLOCK)
            except zmq.Again:
                return now + BUSY_PAUSE_S  # the connection has ended, and the monitor says why
            self._asked_at = now
        return self._deadline()

    def read(self, ready: dict[zmq.Socket, int]) -> wire.Avatar | wire.Removal | None:
        """Deal with whatever has arrived, and return the booth's next event if it has."""
        if not self.sockets:
            return None
        try:
            if self._sub in ready:
                self._read_heartbeats()
            if self._dealer in ready:
                return self._read_reply()
        except wire.WireError as error:
            self._give_up(Problem(f"Bad message: {error}", refused=error.code == "version"))
            return None
        if self._monitor in ready:
            self._read_monitor()
        elif time.monotonic() >= self._deadline():
            if self._connected and self._asked_at is not None:
                # A slow link looks like a dead one until the whole avatar has crossed it.
                self._patience_s = min(2 * self._patience_s, _MAX_PATIENCE_S)
            self._give_up(_SILENT if self._connected else _ABSENT)
        return None

    def close(self) -> None:
        self._disconnect()
        self._context.term()

    def _connect(self) -> None:
        self._sub, broadcasts = open_socket(self._context, self.booth, zmq.SUB)
        self._dealer, requests = open_socket(self._context, self.booth, zmq.DEALER)
        self._monitor = self._dealer.get_monitor_socket(_WATCHED, f"inproc://{uuid4()}")
        self.sockets = [self._sub, self._dealer, self._monitor]
        self._sub.subscribe(wire.HEARTBEAT_TOPIC)
        self._sub.connect(broadcasts)
        self._dealer.connect(requests)
        self._connected = False
        self._booth_id: str | None = None
        self._head = 0  # as last announced
        self._caught_up = False  # at any time on this connection
        self._asked_at = None
        self._heard_at = time.monotonic()

    def _disconnect(self) -> None:
        if self.sockets:
            self._dealer.disable_monitor()
        for socket in self.sockets:
            socket.close(linger=0)
        self.sockets = []

    def _give_up(self, problem: Problem) -> None:
        """Start afresh: only new sockets are sure to be rid of a half-dead connection."""
        self._disconnect()
        self._resume_at = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _RETRY_S[1])
        if problem != self.problem:
            log.warning("%s: %s", self.booth.address, problem.text)
            self.problem = problem

    def _deadline(self) -> float:
        if self._asked_at is None:
            return self._heard_at + self._silence_s
        return self._asked_at + self._patience_s

    def _request(self) -> wire.Message | None:
        if self._booth_id is None:
            return self._hello
        position = self._positions[self._booth_id]
        if not self._caught_up or self._head > position:
            return wire.Next(position, self._hello.groups)
        return None

    def _read_heartbeats(self) -> None:
        latest = None
        while self._sub.get(zmq.EVENTS):
            latest = self._sub.recv_multipart()[-1]
        heartbeat = wire.decode(latest, (wire.Heartbeat,)) if latest is not None else None
        if isinstance(heartbeat, wire.Heartbeat):
            self._head, self._heard_at = heartbeat.head, time.monotonic()

    def _read_reply(self) -> wire.Avatar | wire.Removal | None:
        reply = wire.decode(self._dealer.recv_multipart(copy=False)[-1].buffer, wire.REPLIES)
        now = time.monotonic()
        took_s = now - (self._asked_at or now)
        self._asked_at, self._heard_at = None, now
        match reply:
            case wire.Refusal(code="busy"):
                self._resume_at = now + BUSY_PAUSE_S
            case wire.Refusal():
                self._give_up(Problem(f"The booth refused: {reply.reason!r}", refused=True))
            case wire.Welcome():
                self._booth_id = reply.booth
                self._positions.setdefault(reply.booth, reply.after)
            case wire.Heartbeat() if reply.booth == self._booth_id:
                self._recovered()
                self._caught_up = True
                self._positions[reply.booth] = max(self._positions[reply.booth], reply.head)
            case wire.Avatar() | wire.Removal() if reply.booth == self._booth_id:
                self._recovered()
                if isinstance(reply, wire.Avatar):
                    self._patience_s = min(max(self._silence_s, 3 * took_s), _MAX_PATIENCE_S)
                if reply.seq > self._positions[reply.booth]:
                    self._positions[reply.booth] = reply.seq
                    return reply
            case _:
                self._give_up(Problem("Another booth now answers at this address."))
        return None

    def _recovered(self) -> None:
        if self.problem:
            log.info("%s: connected", self.booth.address)
        self.problem, self._retry_s = None, _RETRY_S[0]

    def _read_monitor(self) -> None:
        event = recv_monitor_message(self._monitor)["event"]
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected = self._ever_admitted = True
        elif _PROBLEMS[event] is _HUNG_UP:
            # Given the wrong kind of key, a booth usually hangs up without saying why. So does
            # a tunnel to one that is restarting, but that one has let us in before.
            self._hang_ups += 1
            refused = self._hang_ups >= _HANG_UPS_THAT_MEAN_NO and not self._ever_admitted
            self._give_up(_MISMATCH if refused or self.problem is _MISMATCH else _HUNG_UP)
        else:
            self._give_up(_PROBLEMS[event])
