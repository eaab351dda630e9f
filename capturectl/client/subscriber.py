"""Following any number of booths from one thread."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Self

import zmq

from boothkit.errors import InputError
from capturectl import wire
from capturectl.client.booth import Booth
from capturectl.client.cursor import Cursor
from capturectl.client.dealer import Problem
from capturectl.client.link import Event, Link


class Subscriber:
    """Hands over each booth's retained avatars and removals in order, and then its new ones.

    It reconnects by itself, and fetches nothing until asked, so a host may take its time.
    Use it from one thread.

    groups: receive only these groups' avatars.
    cursor: a file to resume from. An event counts as handled at the next `receive` or `close`.
    last: at a booth that is new to the cursor, begin with only its last so many avatars.
    silence: seconds without a word from a booth before reconnecting. Booths speak every second.
    station: this host's name in the operator's console. It then gets assignments too.
    variant: the rig, detail and morphs that this host wants.
    """

    def __init__(
        self,
        booths: Booth | str | Iterable[Booth | str],
        *,
        groups: str | Iterable[str] | None = None,
        cursor: str | PathLike[str] | None = None,
        last: int | None = None,
        silence: float = 5.0,
        station: str | Iterable[str] = (),
        variant: wire.Variant | None = None,
    ) -> None:
        listed = [booths] if isinstance(booths, Booth | str) else booths
        followed = [Booth(booth) if isinstance(booth, str) else booth for booth in listed]
        wanted = _labels([] if groups is None else groups, "group")
        self.stations = station
        if not followed:
            raise InputError("There is no booth to follow.", "Give at least one address.")
        if last is not None and last < 0:
            raise InputError(f"last is {last}.", "Give 0 or more.")
        hello = wire.Hello(groups=wanted) if last is None else wire.Hello(last, wanted)
        self._cursor = Cursor(Path(cursor) if cursor else None, wanted, variant)
        self._links = deque(Link(booth, self._cursor, hello, silence) for booth in followed)

    @property
    def problems(self) -> dict[str, Problem]:
        """The booths that were out of reach during the latest `receive`, by address."""
        return {link.booth.address: link.problem for link in self._links if link.problem}

    @property
    def caught_up(self) -> dict[str, str]:
        """The ids of the booths that had nothing more during the latest `receive`, by address."""
        return {link.booth.address: end for link in self._links if (end := link.reached_end_of)}

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations that this host stands for. Any thread may set them."""
        return self._stations

    @stations.setter
    def stations(self, names: str | Iterable[str]) -> None:
        self._stations = tuple(filter(None, _labels(names, "station")))

    def receive(self, timeout: float | None = None) -> Event | None:
        """The next event, or None after `timeout` seconds. Poll a game loop with 0."""
        if not self._links:
            raise ValueError("The subscriber is closed.")
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while True:
            self._cursor.save()
            wake_at = min(deadline, *(link.prepare(self._stations) for link in self._links))
            ready = self._poll(max(0.0, wake_at - time.monotonic()))
            for _ in range(len(self._links)):
                self._links.rotate()  # so that one booth's backlog does not starve the rest
                if event := self._links[0].read(ready):
                    return event
            if time.monotonic() >= deadline:
                return None

    def __iter__(self) -> Iterator[Event]:
        while event := self.receive():
            yield event

    def close(self) -> None:
        """Save the cursor and disconnect."""
        try:
            if self._links:
                self._cursor.save()
        finally:
            self._disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self._disconnect()  # the last event may be half handled, so it must come again
        else:
            self.close()

    def _poll(self, wait_s: float) -> dict[zmq.Socket, int]:
        sockets = [(socket, zmq.POLLIN) for link in self._links for socket in link.watched]
        if not sockets:
            time.sleep(wait_s)
            return {}
        return dict(zmq.zmq_poll(sockets, math.ceil(wait_s * 1000)))

    def _disconnect(self) -> None:
        while self._links:
            self._links.pop().close()


def _labels(names: str | Iterable[str], what: str) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    labels = sorted({wire.clean_label(name, what) for name in listed})
    if len(labels) > wire.MAX_GROUPS:
        raise InputError(f"{len(labels)} {what}s are too many.", f"Give {wire.MAX_GROUPS}.")
    return labels
