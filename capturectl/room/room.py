"""Who is in the room, and who is wearing whom."""

import asyncio
import base64
import itertools
import logging
import math
from collections.abc import Callable
from typing import Any

from boothkit.errors import BoothError, InputError
from capturectl import wire
from capturectl.client import Assignment
from capturectl.room.greeter import Greeter, Stage
from capturectl.room.guest import Guest
from capturectl.room.requests import Hear, Move, Request, Say, Station, Track, Wear
from capturectl.room.visitor import Visitor
from capturectl.room.vmc import Tracker

log = logging.getLogger(__name__)

_ELBOW_ROOM_M = 1.05
_LEAST_RADIUS_M = 2.3
_WIDEST_ARC = math.radians(220)


class Room:
    """Use it from the event loop only."""

    def __init__(
        self, places: int, on_stations: Callable[[list[str]], None], greeter: Greeter | None = None
    ) -> None:
        self.trackers: list[int] = []  # their ports
        self._greeter = greeter
        self.guests: dict[str, Guest] = {}  # oldest first
        self.visitors: set[Visitor] = set()
        self._places = _horseshoe(places + bool(greeter))
        self._place_of: dict[str, int] = {}
        self._numbers: dict[str, int] = {}
        self._arrivals = itertools.count(1)
        self._problems: dict[str, str] = {}
        self._on_stations = on_stations
        self._assignments: dict[str, Assignment] = {}  # by station

    @property
    def _greeter_id(self) -> str | None:
        return self._greeter.id if self._greeter and self._greeter.id in self.guests else None

    def admit(self, guest: Guest) -> None:
        """A refitted avatar keeps its place and its wearer."""
        if guest.id not in self.guests:
            if len(self.guests) == len(self._places):
                worn = {visitor.wearing for visitor in self.visitors}
                self.dismiss(min(self.guests, key=lambda id: (id == self._greeter_id, id in worn)))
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

    def assign(self, assignment: Assignment) -> None:
        """A booth that sends nobody does not undo another booth's choice."""
        before = self._assignments.get(assignment.station, assignment)
        if assignment.id or before.booth == assignment.booth:
            self._assignments[assignment.station] = assignment
            for visitor in self.visitors:
                if visitor.station == assignment.station:
                    self._dress(visitor)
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
        self._on_stations(self._stations())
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
            "greeter": self._greeter_id,
            "trackers": self.trackers,
        }
        for visitor in self.visitors:
            own = {"you": visitor.wearing, "station": visitor.station, "tracker": visitor.tracker}
            visitor.tell(state | own)

    def move(self, tracker: Tracker) -> None:
        for visitor in self.visitors:
            if visitor.tracker == tracker.port and (
                guest := self.guests.get(visitor.wearing or "")
            ):
                hips_m = float(guest.performer.model.bones.joint("Hips")[1])
                motion = tracker.motion(guest.expressions, hips_m)
                self._broadcast({"type": "motion", "guest": guest.id, **motion})

    def handle(self, visitor: Visitor, request: Request) -> None:
        guest = self.guests.get(visitor.wearing or "")
        match request:
            case Wear():
                self._wear(visitor, request.guest)
            case Station():
                self._name_station(visitor, wire.clean_label(request.name, "station"))
            case Track():
                self._give_tracker(visitor, request.port)
            case Say() if not guest and self._greeter_id:
                self._tell_greeter(visitor, request.text, seconds=0)
            case Say() if not guest:
                raise InputError("You have no avatar yet.", "Choose one first.")
            case Say() if visitor.speaking and not visitor.speaking.done():
                raise InputError("Your last words are still being prepared.", "Wait a moment.")
            case Say() if guest:
                visitor.speaking = asyncio.create_task(self._say(visitor, guest, request))
            case Move() if guest:
                self._broadcast(request.model_dump() | {"guest": guest.id}, but=visitor)
            case Hear():
                self._hear(visitor, guest, request)

    def _wear(self, visitor: Visitor, guest_id: str | None) -> None:
        if guest_id is not None:
            if guest_id not in self.guests:
                raise InputError("That avatar has left the room.", "Choose another.")
            if guest_id == self._greeter_id:
                raise InputError("That avatar is the greeter.", "Choose another.")
            if any(other.wearing == guest_id for other in self.visitors - {visitor}):
                raise InputError("Someone else has that avatar.", "Choose another.")
        visitor.wearing = guest_id
        self.announce()

    def _give_tracker(self, visitor: Visitor, port: int | None) -> None:
        if port is not None:
            if port not in self.trackers:
                raise InputError("The room has no such tracker.", "Start it with --vmc PORT.")
            if any(other.tracker == port for other in self.visitors - {visitor}):
                raise InputError("Someone else has that tracker.", "Choose another.")
        visitor.tracker = port
        self.announce()

    def _stations(self) -> list[str]:
        return [visitor.station for visitor in self.visitors if visitor.station]

    def _name_station(self, visitor: Visitor, name: str) -> None:
        if name and len({name, *self._stations()}) > wire.MAX_GROUPS:
            raise InputError("The room has its fill of stations.", "Start another room.")
        for other in self.visitors:  # most often the same headset, whose old link has yet to end
            if name and other.station == name:
                other.station = ""
        visitor.station = name
        self._dress(visitor)
        self._on_stations(self._stations())
        self.announce()

    def _dress(self, visitor: Visitor) -> None:
        """Put on a station the guest who was sent there, even if someone else chose them."""
        if assignment := self._assignments.get(visitor.station):
            for other in self.visitors:
                other.wearing = None if other.wearing == assignment.id else other.wearing
            can_be_worn = assignment.id in self.guests and assignment.id != self._greeter_id
            visitor.wearing = assignment.id if can_be_worn else None

    def _hear(self, visitor: Visitor, guest: Guest | None, request: Hear) -> None:
        weights = visitor.voice.hear(request.sound)
        if self._greeter and (stage := self._stage()):
            self._greeter.hear(visitor, request.sound, stage)
        if not guest:
            return
        self._broadcast({"type": "mouth", "guest": guest.id, "weights": weights})
        if visitor.voice.audible:
            sound = {"rate": request.rate, "samples": base64.b64encode(request.samples).decode()}
            self._broadcast({"type": "sound", "guest": guest.id, **sound}, but=visitor)

    async def _say(self, visitor: Visitor, guest: Guest, request: Say) -> None:
        try:
            speech = await asyncio.to_thread(
                guest.rehearse, request.text, request.voice, request.emotion, request.gesture
            )
        except BoothError as error:
            visitor.refuse(error)
        except Exception:
            log.exception("A speech failed")
            visitor.refuse(BoothError("That could not be said.", "The room's log has the reason."))
        else:
            if self.guests.get(guest.id) is guest:  # not forgotten meanwhile
                guest.files |= speech.files
                self._broadcast({"type": "speech", "guest": guest.id, "caption": speech.caption})
                self._tell_greeter(visitor, speech.caption, speech.seconds)

    def _tell_greeter(self, visitor: Visitor, text: str, seconds: float) -> None:
        if self._greeter and text and (stage := self._stage()):
            self._greeter.read(visitor, text, seconds, stage)

    def _stage(self) -> Stage | None:
        guest = self.guests.get(self._greeter_id or "")
        return Stage(guest, self._broadcast) if guest else None

    def _broadcast(self, message: dict[str, Any], but: Visitor | None = None) -> None:
        for visitor in self.visitors - {but}:
            visitor.tell(message)


def _horseshoe(count: int) -> list[tuple[float, float]]:
    """Places as x and z in metres, round the origin and open towards +Z, the middle ones first."""
    radius_m = max(_LEAST_RADIUS_M, count * _ELBOW_ROOM_M / _WIDEST_ARC)
    angles = (
        (n // 2 + 0.5) * (1 if n % 2 else -1) * _ELBOW_ROOM_M / radius_m for n in range(count)
    )
    return [(round(radius_m * math.sin(a), 3), round(-radius_m * math.cos(a), 3)) for a in angles]
