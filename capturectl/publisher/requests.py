"""The read-only ROUTER socket: hosts ask for one event at a time, at their own pace."""

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import zmq

from boothkit.curve import Gate
from capturectl import wire
from capturectl.publisher.frames import Frames, NotYet
from capturectl.publisher.stations import Stations
from capturectl.publisher.turns import Turns
from capturectl.store.log import Entry, Log

MAX_REQUESTS_PER_SECOND = 500  # on one connection

_MAX_PARTS = 4  # routing id, REQ's request id and delimiter, request
_FEATURES = [wire.STATIONS, wire.VARIANTS]
_BATCH = 64
_READABLE = int(zmq.POLLIN)
_FLOOD_PAUSE_S = 0.005

_Reply = wire.Message | zmq.Frame
_BUSY = wire.Refusal("busy", "Ask again in a moment.")
_NOT_FOUND = wire.Refusal("not_found", "There is no such avatar or preview.")


class Requests:
    def __init__(
        self, socket: zmq.Socket, log: Log, frames: Frames, gate: Gate, stations: Stations
    ) -> None:
        self._socket = socket
        self._log = log
        self._frames = frames
        self._gate = gate  # keys may be issued while the booth runs
        self._stations = stations
        self._turns = Turns()
        self._second = 0
        self._asked: Counter[bytes] = Counter()  # by connection, in that second

    def serve(self) -> None:
        """Answer a batch of waiting requests. ROUTER takes them from each host in turn."""
        if self._second != (second := int(time.monotonic())):
            self._second = second
            self._asked.clear()
        only_flood = True
        for _ in range(_BATCH):
            # Asking also tells the socket how far its queues have drained. Without that, a
            # quick host's queue looks full and its reply is dropped.
            if not cast(int, self._socket.get(zmq.EVENTS)) & _READABLE:
                return
            parts = self._socket.recv_multipart()
            host = parts[0]
            self._asked[host] += 1
            self._turns.finished(host)
            if self._asked[host] > MAX_REQUESTS_PER_SECOND:
                self._send(parts[:-1][:_MAX_PARTS], _BUSY)
                continue
            only_flood = False
            if len(parts) > _MAX_PARTS:
                self._send([host], wire.Refusal("malformed", "The request has too many frames."))
            else:
                self._reply(parts[:-1], self._answer(parts[-1]))
        if only_flood:
            time.sleep(_FLOOD_PAUSE_S)  # the processor is better spent on the fit

    def send_due(self) -> None:
        """Send avatars to the hosts whose turn has come."""
        for envelope, frame in self._turns.due():
            self._send(envelope, frame)

    def _reply(self, envelope: list[bytes], reply: _Reply) -> None:
        if not self._gate.secured or isinstance(reply, wire.Message):
            self._send(envelope, reply)
        elif not self._turns.join(envelope, reply):
            self._send(envelope, _BUSY)

    def _send(self, envelope: list[bytes], reply: _Reply) -> None:
        frame = wire.encode(reply) if isinstance(reply, wire.Message) else reply
        try:
            self._socket.send_multipart([*envelope, frame], zmq.NOBLOCK, copy=False)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                raise
            # It has gone, or asks without reading: read no more files for it this second.
            self._asked[envelope[0]] = MAX_REQUESTS_PER_SECOND

    def _answer(self, data: bytes) -> _Reply:
        try:
            request = wire.decode(data, wire.REQUESTS)
        except wire.WireError as error:
            return wire.Refusal(error.code, str(error))
        match request:
            case wire.Hello(last, groups):
                return wire.Welcome(self._log.booth, self._log.before_last(last, groups), _FEATURES)
            case wire.CheckIn():
                return self._stations.check_in(request)
            case wire.Next(after, groups, variant):
                return self._next(after, groups, variant or None)
            case wire.Get(avatar_id, variant) if entry := self._log.live(avatar_id):
                return self._event(entry, variant or None) or _NOT_FOUND
            case wire.GetPreview(avatar_id) if entry := self._log.live(avatar_id):
                png = self._log.preview(entry)
                return wire.Preview(avatar_id, png) if png else _NOT_FOUND
        return _NOT_FOUND

    def _next(self, after: int, groups: Sequence[str], variant: wire.Variant | None) -> _Reply:
        if reply := self._following(after, groups, variant):
            return reply
        head = self._log.head()  # it may vouch only for what is looked at after it was read
        return self._following(after, groups, variant) or wire.Heartbeat(self._log.booth, head)

    def _following(
        self, after: int, groups: Sequence[str], variant: wire.Variant | None
    ) -> _Reply | None:
        while entry := self._log.next(after, groups):
            if groups and entry.group_name not in groups:
                return self._log.removal(entry)
            if reply := self._event(entry, variant):
                return reply
            after = entry.seq
        return None

    def _event(self, entry: Entry, variant: wire.Variant | None) -> _Reply | None:
        with suppress(NotYet):
            if self._frames.affordable(entry, variant):
                return self._frames.of(entry, variant)
        return _BUSY
