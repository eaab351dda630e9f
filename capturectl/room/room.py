"""Who is in the room, who is wearing whom, and what each browser is yet to be told."""

import asyncio
import itertools
import json
import logging
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from animation import Listener
from animation.speech.sound import FULL_SCALE
from boothkit.errors import BoothError, InputError
from capturectl.room.guest import Guest
from capturectl.room.requests import Hear, Move, Request, Say, Wear

log = logging.getLogger(__name__)

_ELBOW_ROOM_M = 1.05
_LEAST_RADIUS_M = 2.3
_WIDEST_ARC = math.radians(220)


class Visitor:
    """A browser. A new message replaces an unsent one on its topic, so none can pile up."""

    def __init__(self) -> None:
        self.wearing: str | None = None
        self.listener: tuple[int, Listener] | None = None  # with its rate
        self.speaking: asyncio.Task[None] | None = None
        self._unsent: dict[Hashable, str] = {}
        self._news = asyncio.Event()

    def tell(self, message: dict[str, Any]) -> None:
        self._unsent[message["type"], message.get("guest")] = json.dumps(message)
        self._news.set()

    def refuse(self, error: BoothError) -> None:
        self.tell({"type": "error", "cause": error.cause, "remedy": error.remedy})

    async def next_message(self) -> str:
        while not self._unsent:
            self._news.clear()
            await self._news.wait()
        return self._unsent.pop(next(iter(self._unsent)))


class Room:
    """Use it from the event loop only."""

    def __init__(self, places: int) -> None:
        self.guests: dict[str, Guest] = {}  # oldest first
        self.visitors: set[Visitor] = set()
        self._places = _horseshoe(places)
        self._place_of: dict[str, int] = {}
        self._numbers: dict[str, int] = {}
        self._arrivals = itertools.count(1)
        self._problems: dict[str, str] = {}

    def admit(self, guest: Guest) -> None:
        """A refitted avatar keeps its place and its wearer."""
        if guest.id not in self.guests:
            if len(self.guests) == len(self._places):
                worn = {visitor.wearing for visitor in self.visitors}
                self.dismiss(min(self.guests, key=lambda each: each in worn))
            free = set(range(len(self._places))) - set(self._place_of.values())
            self._place_of[guest.id], self._numbers[guest.id] = min(free), next(self._arrivals)
        self.guests[guest.id] = guest
        self.announce()

    def dismiss(self, guest_id: str) -> None:
        if self.guests.pop(guest_id, None):
            del self._place_of[guest_id], self._numbers[guest_id]
            for visitor in self.visitors:
                visitor.wearing = None if visitor.wearing == guest_id else visitor.wearing
            self.announce()

    def report(self, problems: dict[str, str]) -> None:
        """The booths that are out of reach, and why."""
        self._problems = problems
        self.announce()

    def enter(self, visitor: Visitor) -> None:
        self.visitors.add(visitor)
        self.announce()

    def leave(self, visitor: Visitor) -> None:
        self.visitors.discard(visitor)
        if visitor.speaking:
            visitor.speaking.cancel()
        self.announce()

    def announce(self) -> None:
        worn = {visitor.wearing for visitor in self.visitors}
        guests = [
            {
                "id": guest.id,
                "key": guest.key,
                "name": guest.name or f"Guest {self._numbers[guest.id]}",
                "height_m": round(guest.height_m, 3),
                "place": self._places[self._place_of[guest.id]],
                "worn": guest.id in worn,
            }
            for guest in self.guests.values()
        ]
        state = {
            "type": "state",
            "guests": guests,
            "radius_m": math.hypot(*self._places[0]),
            "problems": self._problems,
        }
        for visitor in self.visitors:
            visitor.tell(state | {"you": visitor.wearing})

    def handle(self, visitor: Visitor, request: Request) -> None:
        guest = self.guests.get(visitor.wearing or "")
        match request:
            case Wear():
                self._wear(visitor, request.guest)
            case Say() if not guest:
                raise InputError("You have no avatar yet.", "Choose one first.")
            case Say() if visitor.speaking and not visitor.speaking.done():
                raise InputError("Your last words are still being prepared.", "Wait a moment.")
            case Say() if guest:
                visitor.speaking = asyncio.create_task(self._say(visitor, guest, request))
            case Move() if guest:
                self._broadcast(request.model_dump() | {"guest": guest.id}, but=visitor)
            case Hear() if guest:
                weights = _mouth(visitor, request)
                self._broadcast({"type": "mouth", "guest": guest.id, "weights": weights})

    def _wear(self, visitor: Visitor, guest_id: str | None) -> None:
        if guest_id is not None:
            if guest_id not in self.guests:
                raise InputError("That avatar has left the room.", "Choose another.")
            if any(other.wearing == guest_id for other in self.visitors - {visitor}):
                raise InputError("Someone else has that avatar.", "Choose another.")
        visitor.wearing = guest_id
        self.announce()

    async def _say(self, visitor: Visitor, guest: Guest, request: Say) -> None:
        try:
            caption, files = await asyncio.to_thread(
                guest.rehearse, request.text, request.voice, request.emotion, request.gesture
            )
        except BoothError as error:
            visitor.refuse(error)
        except Exception:
            log.exception("A speech failed")
            visitor.refuse(BoothError("That could not be said.", "The room's log has the reason."))
        else:
            if self.guests.get(guest.id) is guest:  # not forgotten meanwhile
                guest.files |= files
                self._broadcast({"type": "speech", "guest": guest.id, "caption": caption})

    def _broadcast(self, message: dict[str, Any], but: Visitor | None = None) -> None:
        for visitor in self.visitors - {but}:
            visitor.tell(message)


def _mouth(visitor: Visitor, request: Hear) -> dict[str, float]:
    if not visitor.listener or visitor.listener[0] != request.rate:
        visitor.listener = request.rate, Listener(request.rate)
    samples = np.frombuffer(request.samples, "<i2", len(request.samples) // 2) / FULL_SCALE
    return {name: round(w, 3) for name, w in visitor.listener[1].hear(samples).items()}


def _horseshoe(count: int) -> list[tuple[float, float]]:
    """Places as x and z in metres, round the origin and open towards +Z, the middle ones first."""
    radius_m = max(_LEAST_RADIUS_M, count * _ELBOW_ROOM_M / _WIDEST_ARC)
    angles = (
        (n // 2 + 0.5) * (1 if n % 2 else -1) * _ELBOW_ROOM_M / radius_m for n in range(count)
    )
    return [(round(radius_m * math.sin(a), 3), round(-radius_m * math.cos(a), 3)) for a in angles]
