"""The library of gestures, and one of them placed in time."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from animation.data import load_table

Pose = dict[str, Any]

SIDES = ("left", "right")
TRAVEL_S = 0.4  # the least that an arm is given to go from one gesture to the next


@dataclass(frozen=True, eq=False)
class Movement:
    """An entry of data/gestures.toml, which says what these mean. Its poses are whole."""

    name: str
    approach_s: float
    relax_s: float
    hold_s: float
    poses: tuple[Pose, ...]
    before: Pose | None = None
    step_s: float = 0
    repeat: bool = False
    hand: str | None = None
    face: tuple[str, float] | None = None
    words: tuple[str, ...] = ()

    @property
    def lead_s(self) -> float:
        """From its first pose to its peak."""
        return self.step_s if self.before else 0


@dataclass(frozen=True)
class Cue:
    movement: Movement
    hand: str  # for a gesture of the head alone, the side that it leans or turns to first
    peak_s: float
    release_s: float
    suggested: bool = False

    @classmethod
    def of(
        cls, name: str, hand: str | None, peak_s: float, until_s: float, *, suggested: bool = False
    ) -> "Cue":
        movement = library()[name]
        release_s = max(until_s, peak_s + movement.hold_s)
        return cls(movement, hand or movement.hand or "right", peak_s, release_s, suggested)

    @property
    def start_s(self) -> float:
        return self.peak_s - self.movement.approach_s

    @property
    def end_s(self) -> float:
        return self.release_s + self.movement.relax_s

    @property
    def parts(self) -> set[str]:
        """The arms that it takes, or else the head."""
        if not self.movement.hand:
            return {"head"}
        return set(SIDES) if self.hand == "both" else {self.hand}

    def keys(self, release_s: float) -> list[tuple[float, Pose]]:
        """Its poses and their times, with no rest at either end, if it is let go at `release_s`."""
        movement, span_s = self.movement, max(release_s - self.peak_s, 0)
        steps = int(span_s / movement.step_s + 1e-6) if movement.step_s else 0
        count = steps + 1 if movement.repeat else min(steps + 1, len(movement.poses))
        keys = [
            (self.peak_s + step * movement.step_s, movement.poses[step % len(movement.poses)])
            for step in range(count)
        ]
        if release_s > keys[-1][0] + 0.01:
            keys.append((release_s, keys[-1][1]))
        return (
            [(self.peak_s - movement.lead_s, movement.before), *keys] if movement.before else keys
        )


@cache
def library() -> dict[str, Movement]:
    return {name: _movement(name, entry) for name, entry in load_table("gestures").items()}


def _movement(name: str, entry: dict[str, Any]) -> Movement:
    poses = [entry.get("before", {})]
    for changes in entry["poses"]:
        poses.append(poses[-1] | changes)
    return replace(Movement(name, **entry), poses=tuple(poses[1:]))
