"""The values that the store takes and hands out."""

import json
import sqlite3
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from fitting.options import FitOptions


class State(StrEnum):
    WAITING = "waiting"
    FITTING = "fitting"
    RETAKE = "retake"
    REVIEW = "review"  # fitted, and held for an operator's approval
    PUBLISHED = "published"
    FAILED = "failed"

    @property
    def settled(self) -> bool:
        return self not in (State.WAITING, State.FITTING)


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
    revision: int  # how many avatars were published under this id
    has_photos: bool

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
        )

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Job:
    """One attempt to fit a take. Only a take's latest job can change it."""

    id: str
    number: int
    snapshot: Path | None  # None for a preset
    calibration: Path | None  # the one that the snapshot was shot under
    options: FitOptions
    force: bool


@dataclass(frozen=True)
class Summary:
    counts: dict[State, int]
    stored_bytes: int
    free_bytes: int

    def as_json(self) -> dict[str, Any]:
        return asdict(self)
