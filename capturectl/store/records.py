"""The values that the store takes and hands out."""

import json
import sqlite3
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal

from fitting.options import FitOptions

Answer = Literal["agree", "misted", "refuse"]
Witness = Literal["guest", "operator"]  # who entered it


class State(StrEnum):
    WAITING = "waiting"
    FITTING = "fitting"
    RETAKE = "retake"
    REVIEW = "review"  # fitted, and held for an operator's approval
    PUBLISHED = "published"
    REPLACED = "replaced"  # it has an avatar, but hosts have another of the guest's, or none
    FAILED = "failed"
    DAMAGED = "damaged"  # its avatar's files are not the ones that were written

    @property
    def settled(self) -> bool:
        return self not in (State.WAITING, State.FITTING)


class Turnaround(StrEnum):
    """What became of a take's second shot."""

    NONE = ""
    AWAITED = "awaited"
    STORED = "stored"
    FITTING = "fitting"
    USED = "used"
    MISSED = "missed"
    REFUSED = "refused"


@dataclass(frozen=True)
class Consent:
    answer: Answer
    at: float  # Unix time
    by: Witness = "guest"
    language: str = ""
    text: str = ""  # the venue's, as it was shown
    photos_days: float | None = None  # the retention that was promised
    avatars_days: float | None = None

    @classmethod
    def of(cls, row: sqlite3.Row) -> "Consent | None":
        return cls(**json.loads(row["consent"])) if row["consent"] else None

    @property
    def hides_face(self) -> bool:
        return self.answer != "agree"


@dataclass(frozen=True)
class Sitter:
    """Whom a press is of."""

    name: str
    group: str
    options: FitOptions
    retake_of: str | None = None  # a guest's id
    consent: Consent | None = None
    reveal: bool = False  # someone has asked for a hidden face to be shown
    queued: int | None = None  # their place in the queue
    is_next: bool = False  # the take uses up what was set for the next guest

    def as_json(self) -> dict[str, Any]:
        shown = {key: value for key, value in asdict(self).items() if key not in _INTERNAL}
        return shown | {"consent": self.consent.answer if self.consent else None}


_INTERNAL = ("reveal", "is_next")


@dataclass(frozen=True)
class Retention:
    """Ages count from the press. `None` is no limit."""

    photos_days: float | None = 1.0
    avatars_days: float | None = 30.0
    max_bytes: int | None = 20 * 10**9
    min_free_bytes: int | None = 200 * 10**6  # below it, new takes are refused


@dataclass(frozen=True)
class Take:
    """One press of the pedal, and what became of it."""

    id: str
    created: float  # Unix time
    state: State  # of the latest fit; an earlier avatar may be on hosts all the while
    name: str
    group: str
    options: FitOptions
    force: bool
    skew_ms: float | None
    advice: list[dict[str, str]]
    fittable: bool
    error: str
    metadata: dict[str, Any]  # of the newest avatar
    revision: int  # of the guest's avatar, when this take was last put on hosts; 0 if never
    has_photos: bool
    guest: str
    avatar_id: str | None  # by which hosts know the guest
    current: bool  # this take's avatar is the one on hosts
    has_avatar: bool
    held: bool  # it has an avatar that awaits approval
    face_hidden: bool
    consent: Consent | None
    turnaround: Turnaround
    turnaround_note: str  # why it was missed or refused

    @classmethod
    def of(cls, row: sqlite3.Row) -> "Take":
        options = FitOptions(**json.loads(row["options"]))
        return cls(
            id=row["id"],
            created=row["created"],
            state=State(row["state"]),
            name=options.name,
            group=row["group_name"],
            options=options,
            force=bool(row["force"]),
            skew_ms=row["skew_ms"],
            advice=json.loads(row["advice"]),
            fittable=bool(row["fittable"]),
            error=row["error"],
            metadata=json.loads(row["metadata"]),
            revision=row["revision"],
            has_photos=bool(row["has_photos"]),
            guest=row["guest"],
            avatar_id=row["avatar_id"],
            current=bool(row["current"]),
            has_avatar=bool(row["held_job"] or row["live_job"]),
            held=bool(row["held_job"]),
            face_hidden=bool(row["face_hidden"]),
            consent=Consent.of(row),
            turnaround=Turnaround(row["turnaround"]),
            turnaround_note=row["turnaround_note"],
        )

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Guest:
    """A person: their takes, of which at most one is on hosts."""

    id: str
    name: str
    group: str
    takes: list[Take]  # newest first
    consent: Consent | None
    face_hidden: bool
    station: str | None

    @classmethod
    def of(cls, rows: list[sqlite3.Row], station: str | None) -> "Guest":
        takes = [Take.of(row) for row in rows]
        last = takes[0]
        return cls(
            last.guest, last.name, last.group, takes, last.consent, last.face_hidden, station
        )

    @property
    def latest(self) -> Take:
        return self.takes[0]

    @property
    def current(self) -> Take | None:
        return next((take for take in self.takes if take.current), None)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"current": self.current.id if self.current else None}


@dataclass(frozen=True)
class Share:
    token: str
    url: str
    expires: float  # Unix time


@dataclass(frozen=True)
class Job:
    """One attempt to fit a take. Only a take's latest job can change it."""

    id: str
    number: int
    snapshot: Path | None  # None for a preset
    calibration: Path | None  # the one that the snapshot was shot under
    options: FitOptions
    force: bool
    late: bool = False  # a shutter was
    turnaround: Path | None = None  # the second shot, if this fit is to use it


@dataclass(frozen=True)
class Summary:
    counts: dict[State, int]
    stored_bytes: int
    free_bytes: int

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def with_face_hidden(options: FitOptions) -> FitOptions:
    return replace(options, look="astronaut", misted_visor=True)
