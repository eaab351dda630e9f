"""Counts for monitoring, and how long each recent take took."""

import time
from collections import Counter
from dataclasses import dataclass

from capturectl.store import State, Take

_COUNTERS = (
    *("presses", "presses_ignored", "shots", "shots_failed", "fitted", "retakes", "fits_failed"),
    "latency_count",
)
_OUTCOMES = {
    State.PUBLISHED: "fitted",
    State.REVIEW: "fitted",
    State.REPLACED: "fitted",
    State.RETAKE: "retakes",
    State.FAILED: "fits_failed",
}
_TIMELINES_KEPT = 256


@dataclass
class Timeline:
    """Monotonic instants. A countdown comes before `pressed`: it is the guest's time, not ours."""

    pressed: float
    shot: float
    stored: float
    settled: float | None = None


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter(dict.fromkeys(_COUNTERS, 0))
        self._latency_sum_s = 0.0
        self._timelines: dict[str, Timeline] = {}

    def stored(self, take: Take, timeline: Timeline) -> None:
        self.counts["shots"] += 1
        self._timelines[take.id] = timeline
        if len(self._timelines) > _TIMELINES_KEPT:
            del self._timelines[next(iter(self._timelines))]

    def settled(self, take: Take) -> None:
        self.counts[_OUTCOMES[take.state]] += 1
        timeline = self._timelines.get(take.id)
        if timeline and timeline.settled is None:
            timeline.settled = time.monotonic()
            if _OUTCOMES[take.state] == "fitted":
                self.counts["latency_count"] += 1
                self._latency_sum_s += timeline.settled - timeline.pressed

    def latency_s(self, take_id: str) -> dict[str, float] | None:
        """Seconds from the press to the take's first outcome, if this daemon saw both."""
        timeline = self._timelines.get(take_id)
        if timeline is None or timeline.settled is None:
            return None
        spans = {
            "shoot": timeline.shot - timeline.pressed,
            "store": timeline.stored - timeline.shot,
            "fit": timeline.settled - timeline.stored,
            "total": timeline.settled - timeline.pressed,
        }
        return {name: round(seconds, 4) for name, seconds in spans.items()}

    def as_json(self) -> dict[str, float]:
        return {**self.counts, "latency_sum_s": round(self._latency_sum_s, 4)}
