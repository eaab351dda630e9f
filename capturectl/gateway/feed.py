"""What the gateway knows of one booth: the latest event of each avatar, without its file."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import takewhile
from typing import Any

from capturectl.client import Assignment, Avatar, Booth, Removal, Subscriber, Variant
from capturectl.gateway.files import Files

Json = dict[str, Any]

_POLL_S = 0.1


class Feed:
    """`follow` runs in a thread of its own. All else belongs to the event loop."""

    def __init__(
        self,
        booth: Booth,
        groups: Sequence[str],
        variant: Variant,
        files: Files,
        on_change: Callable[[], None],
    ) -> None:
        self.booth = booth
        self._subscriber = Subscriber(booth, groups=groups, variant=variant)
        self.events: dict[str, Json] = {}  # by id, in the log's order
        self.stations: tuple[str, ...] = ()  # those that listeners have named
        self.assignments: dict[str, Json] = {}  # by station
        self.caught_up_with: str | None = None  # the booth's id
        self.problem: str | None = None
        self._variant, self._files, self._on_change = variant, files, on_change

    def follow(self, loop: asyncio.AbstractEventLoop, stop: threading.Event) -> None:
        reported = None
        with self._subscriber as subscriber:
            while not stop.is_set():
                subscriber.stations = self.stations
                if event := subscriber.receive(_POLL_S):
                    loop.call_soon_threadsafe(self._record, event)
                problem = subscriber.problems.get(self.booth.address)
                caught_up_with = subscriber.caught_up.get(self.booth.address)
                state = caught_up_with, problem.text if problem else None, subscriber.stations
                if state != reported:
                    loop.call_soon_threadsafe(self._report, *(reported := state))

    def avatars(self) -> list[Json]:
        return [event for event in self.events.values() if event["type"] == Avatar.TYPE]

    def since(self, cursors: dict[str, int]) -> list[Json]:
        newest_first = reversed(self.events.values())
        return [*takewhile(lambda e: e["seq"] > cursors.get(e["booth"], 0), newest_first)][::-1]

    def _record(self, event: Avatar | Removal | Assignment) -> None:
        if isinstance(event, Assignment):
            self.assignments[event.station] = {"type": event.TYPE, **asdict(event)}
        else:
            self._files.drop(event.id)
            message = {"type": event.TYPE, "booth": event.booth, "seq": event.seq, "id": event.id}
            if isinstance(event, Avatar):
                self._files.keep(event, self._variant)
                fields = ("revision", "name", "group", "metadata")
                message |= {field: getattr(event, field) for field in fields}
                message["url"] = f"/{event.id}.glb"
            self.events.pop(event.id, None)
            self.events[event.id] = message
        self._on_change()

    def _report(
        self, caught_up_with: str | None, problem: str | None, stations: tuple[str, ...]
    ) -> None:
        self.assignments = {name: a for name, a in self.assignments.items() if name in stations}
        if caught_up_with:  # the booth's data may have been wiped, and be another log
            self.events = {i: e for i, e in self.events.items() if e["booth"] == caught_up_with}
        self.caught_up_with, self.problem = caught_up_with, problem
        self._on_change()
