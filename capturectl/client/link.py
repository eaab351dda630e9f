"""Following one booth: listen for its head, and ask for each event up to it.

Every event comes as the answer to "what follows my cursor?", so a late join, a lost message
and a restart at either end are all the same case, and none can skip or repeat an event.
"""

import logging
import time

import zmq

from capturectl import wire
from capturectl.client.booth import Booth, open_socket
from capturectl.client.cursor import Cursor
from capturectl.client.dealer import ABSENT, BUSY_PAUSE_S, NO_VARIANTS, Dealer, Problem
from capturectl.client.stations import CheckIns

Event = wire.Avatar | wire.Removal | wire.Assignment

_MAX_PATIENCE_S = 120.0
_RETRY_S = (0.05, 2.0)  # the first pause before reconnecting, and the longest
_SILENT = Problem("The booth has gone silent. Check the network.")

log = logging.getLogger("capturectl.client")


class Link:
    def __init__(self, booth: Booth, cursor: Cursor, hello: wire.Hello, silence_s: float) -> None:
        self.booth = booth
        self.problem: Problem | None = None
        self.sockets: list[zmq.Socket] = []
        self._positions = cursor.positions
        self._variant = cursor.variant
        self._hello = hello
        self._silence_s = self._patience_s = silence_s
        self._retry_s = _RETRY_S[0]
        self._resume_at = 0.0
        self._check_ins = CheckIns()
        self._just_checked_in = False
        self._asked_at: float | None = None  # while a request awaits its reply
        # Its own I/O thread: a slow name look-up for one booth must not hold up the others.
        self._context = zmq.Context()
        self._dealer = Dealer(self._context, booth)

    @property
    def reached_end_of(self) -> str | None:
        """The booth's id, while the host has had all that it has announced."""
        return self._booth_id if self.sockets and self._booth_id and not self._behind else None

    @property
    def _behind(self) -> bool:
        return not self._caught_up or self._head > self._positions[self._booth_id or ""]

    @property
    def watched(self) -> list[zmq.Socket]:
        """While a reply is awaited, heartbeats can wait too, unless they cue a check-in."""
        listening = self._asked_at is None or self._check_ins.stations
        return self.sockets if listening else self.sockets[1:]

    def prepare(self, stations: tuple[str, ...]) -> float:
        """Connect and ask as needed. Returns when to call `read`, if no socket speaks first."""
        now = time.monotonic()
        self._check_ins.stand_for(stations)
        if now < self._resume_at:
            return self._resume_at
        if not self.sockets:
            self._connect()
        if self._asked_at is None and (request := self._request()):
            if not self._dealer.send(request):
                return now + BUSY_PAUSE_S  # the connection has ended, and the monitor says why
            self._asked_at = now
        return self._deadline()

    def read(self, ready: dict[zmq.Socket, int]) -> Event | None:
        """Deal with whatever has arrived, and return the booth's next event if it has."""
        if not self.sockets:
            return None
        try:
            if self._sub in ready:
                self._read_heartbeats()
            if self._dealer.socket in ready:
                return self._read_reply()
        except wire.WireError as error:
            self._give_up(Problem(f"Bad message: {error}", refused=error.code == "version"))
            return None
        if self._dealer.monitor in ready:
            if problem := self._dealer.read_monitor():
                self._give_up(problem)
        elif time.monotonic() >= self._deadline():
            if self._dealer.connected and self._asked_at is not None:
                # A slow link looks like a dead one until the whole avatar has crossed it.
                self._patience_s = min(2 * self._patience_s, _MAX_PATIENCE_S)
            self._give_up(_SILENT if self._dealer.connected else ABSENT)
        return None

    def close(self) -> None:
        self._disconnect()
        self._context.term()

    def _connect(self) -> None:
        self._sub, broadcasts = open_socket(self._context, self.booth, zmq.SUB)
        self._sub.subscribe(wire.HEARTBEAT_TOPIC)
        self._sub.connect(broadcasts)
        self._dealer.connect()
        self.sockets = [self._sub, self._dealer.socket, self._dealer.monitor]
        self._features: list[str] = []
        self._booth_id: str | None = None
        self._head = 0  # as last announced
        self._caught_up = False  # at any time on this connection
        self._asked_at = None
        self._heard_at = time.monotonic()

    def _disconnect(self) -> None:
        if self.sockets:
            self._dealer.close()
            self._sub.close()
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
        position, behind = self._positions[self._booth_id], self._behind
        # In turns, so that on a slow link neither kind of request starves the other.
        may_check_in = wire.STATIONS in self._features and not (behind and self._just_checked_in)
        check_in = self._check_ins.due(position) if may_check_in else None
        self._just_checked_in = check_in is not None
        return check_in or (
            wire.Next(position, self._hello.groups, self._variant) if behind else None
        )

    def _read_heartbeats(self) -> None:
        latest = None
        while self._sub.get(zmq.EVENTS):
            latest = self._sub.recv_multipart()[-1]
        heartbeat = wire.decode(latest, (wire.Heartbeat,)) if latest is not None else None
        if isinstance(heartbeat, wire.Heartbeat):
            self._head, self._heard_at = heartbeat.head, time.monotonic()
            self._check_ins.renew()

    def _read_reply(self) -> Event | None:
        reply = self._dealer.receive()
        now = time.monotonic()
        took_s = now - (self._asked_at or now)
        self._asked_at, self._heard_at = None, now
        match reply:
            case wire.Refusal(code="busy"):
                self._resume_at = now + BUSY_PAUSE_S
            case wire.Refusal():
                self._give_up(Problem(f"The booth refused: {reply.reason!r}", refused=True))
            case wire.Welcome() if self._variant and wire.VARIANTS not in reply.features:
                self._give_up(NO_VARIANTS)
            case wire.Welcome():
                self._welcomed(reply)
            case wire.Heartbeat() if reply.booth == self._booth_id:
                self._recovered()
                self._caught_up = True
                self._check_ins.renew()
                self._positions[reply.booth] = max(self._positions[reply.booth], reply.head)
            case wire.Avatar() | wire.Removal() if reply.booth == self._booth_id:
                self._recovered()
                if isinstance(reply, wire.Avatar):
                    self._patience_s = min(max(self._silence_s, 3 * took_s), _MAX_PATIENCE_S)
                    if why := reply.metadata.get(wire.VARIANT_ERROR):
                        log.warning("%s is not the variant that was asked for. %s", reply.id, why)
                if reply.seq > self._positions[reply.booth]:
                    self._positions[reply.booth] = reply.seq
                    if reply.seq == self._head:
                        self._check_ins.renew()
                    return reply
            case wire.Assignment() if reply.booth == self._booth_id:
                if self._check_ins.is_news(reply, self._positions[reply.booth]):
                    return reply
            case _:
                self._give_up(Problem("Another booth now answers at this address."))
        return None

    def _welcomed(self, welcome: wire.Welcome) -> None:
        if self._check_ins.stations and wire.STATIONS not in welcome.features:
            log.warning("%s: The booth is too old to know stations.", self.booth.address)
        self._booth_id, self._features = welcome.booth, welcome.features
        self._positions.setdefault(welcome.booth, welcome.after)
        self._check_ins.renew()

    def _recovered(self) -> None:
        if self.problem:
            log.info("%s: connected", self.booth.address)
        self.problem, self._retry_s = None, _RETRY_S[0]
