"""The PUB socket: heartbeats for hosts that ask, and whole events for those that only listen."""

import time

import zmq

from capturectl import wire
from capturectl.publisher.frames import Frames
from capturectl.store.log import Log

# PUB drops what a listener has no room for, so a burst is spread out: half of gigabit Ethernet.
_BYTES_PER_SECOND = 60e6
_MIN_GAP_S = 0.005
_HEARTBEAT_GAP_S = 0.1  # in a burst of events: each heartbeat wakes every host


class Broadcast:
    def __init__(self, socket: zmq.Socket, log: Log, frames: Frames) -> None:
        self._socket = socket
        self._log = log
        self._frames = frames
        self._announced = self._sent = log.head()
        self._heartbeat_due = self._event_due = self._quiet_until = 0.0

    def pause(self, seconds: float) -> None:
        self._event_due = time.monotonic() + seconds

    def prompt(self) -> None:
        """Bring the next heartbeat forward: stations check in when they hear one."""
        self._heartbeat_due = 0.0

    def step(self) -> float:
        """Send what is due, and return the seconds until more will be."""
        now, head = time.monotonic(), self._log.head()
        if head != self._announced:
            self._heartbeat_due = min(self._heartbeat_due, self._quiet_until)
        if now >= self._heartbeat_due:
            if head != self._announced:
                self._quiet_until = now + _HEARTBEAT_GAP_S
            heartbeat = wire.Heartbeat(self._log.booth, head)
            self._socket.send_multipart([wire.HEARTBEAT_TOPIC, wire.encode(heartbeat)])
            self._announced, self._heartbeat_due = head, now + wire.HEARTBEAT_INTERVAL_S
        if self._sent < head and now >= self._event_due:
            self._send_event()
        due = min(self._heartbeat_due, self._event_due if self._sent < head else float("inf"))
        return max(0.0, due - time.monotonic())

    def _send_event(self) -> None:
        entry = self._log.next(self._sent)
        if entry is None:
            return
        self._sent = entry.seq
        if entry.job is None:
            self._frames.clear_cache()  # it may hold the face that is being forgotten
        if frame := self._frames.of(entry):
            topic = wire.avatar_topic(entry.group_name) if entry.job else wire.REMOVAL_TOPIC
            self._socket.send_multipart([topic, frame], copy=False)
            self.pause(max(_MIN_GAP_S, len(frame) / _BYTES_PER_SECOND))
