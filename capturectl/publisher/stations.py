"""The hosts that have given a name: whether each is there, how far it has got, and who it has."""

import time
from dataclasses import asdict, dataclass
from typing import Any

from boothkit.errors import InputError
from capturectl import wire
from capturectl.store.log import Log

SILENCE_S = 5.0  # stations check in every second

_MOST_STATIONS = 256


@dataclass(frozen=True)
class StationStatus:
    name: str
    connected: bool
    caught_up: bool
    guest: str | None  # the id that the host has confirmed

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


class Stations:
    """One that falls silent stays listed, so that the operator sees that it has."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._heard: dict[str, tuple[float, wire.CheckIn]] = {}  # the longest silent first

    def check_in(self, request: wire.CheckIn) -> wire.Assignment | wire.Refusal:
        try:
            name = wire.clean_label(request.station, "station's name")
        except InputError as error:
            return wire.Refusal("malformed", str(error))
        if not name:
            return wire.Refusal("malformed", "The station's name is empty.")
        self._heard.pop(name, None)
        self._heard[name] = time.monotonic(), request
        if len(self._heard) > _MOST_STATIONS:
            del self._heard[next(iter(self._heard))]
        entry = self._log.assigned(name)
        if entry is None:
            return wire.Assignment(self._log.booth, request.station)
        metadata = self._log.metadata(entry)
        return wire.Assignment(
            self._log.booth,
            request.station,
            entry.id,
            entry.seq,
            entry.name,
            metadata.get("eye_height_m"),
            metadata.get("ipd_mm"),
        )

    def statuses(self) -> list[StationStatus]:
        if not self._heard:
            return []
        head, lately = self._log.head(), time.monotonic() - SILENCE_S
        return [
            StationStatus(name, heard_at > lately, check_in.after >= head, check_in.id)
            for name, (heard_at, check_in) in sorted(self._heard.items())
        ]
