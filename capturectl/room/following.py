"""The thread that follows the booths, and tells the room who comes and goes."""

import asyncio
import logging
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress

from boothkit.errors import BoothError
from capturectl.client import Assignment, Avatar, Booth, Removal, Subscriber, fetch_avatar
from capturectl.room.guest import Guest
from capturectl.room.room import Room
from capturectl.wire import Variant

log = logging.getLogger(__name__)

_POLL_S = 0.25
_FETCH_S = 10.0


class Follower:
    def __init__(
        self, booths: Sequence[Booth], groups: Iterable[str], last: int, variant: Variant
    ) -> None:
        self._booths, self._variant = booths, variant
        self._subscriber = Subscriber(booths, groups=groups, last=last, variant=variant)
        self.stop = threading.Event()

    def stand_for(self, stations: list[str]) -> None:
        self._subscriber.stations = stations

    def fetch(self, avatar_id: str) -> Avatar | None:
        for booth in self._booths:
            with suppress(BoothError):  # out of reach, as the page already says
                if avatar := fetch_avatar(booth, avatar_id, _FETCH_S, variant=self._variant):
                    return avatar
        return None

    def follow(self, room: Room, loop: asyncio.AbstractEventLoop) -> None:
        """Until `stop` is set."""

        def admit(avatar: Avatar) -> None:
            try:
                loop.call_soon_threadsafe(room.admit, Guest.of(avatar.id, avatar.name, avatar.glb))
            except BoothError as error:
                log.warning("%s", error)
                loop.call_soon_threadsafe(room.dismiss, avatar.id)  # it replaces any older

        reported: dict[str, str] = {}
        with self._subscriber as subscriber:
            while not self.stop.is_set():
                match event := subscriber.receive(_POLL_S):
                    case Avatar():
                        admit(event)
                    case Removal(id=guest_id):
                        loop.call_soon_threadsafe(room.dismiss, guest_id)
                    case Assignment(id=guest_id):
                        # The guest may have made way for later ones, or be of another group.
                        is_absent = guest_id not in room.guests
                        if guest_id and is_absent and (avatar := self.fetch(guest_id)):
                            admit(avatar)
                        loop.call_soon_threadsafe(room.assign, event)
                problems = {address: each.text for address, each in subscriber.problems.items()}
                if problems != reported:
                    loop.call_soon_threadsafe(room.report, reported := problems)
