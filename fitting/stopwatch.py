"""Timing the stages of a fit, and announcing them."""

import time
from collections.abc import Callable


class Stopwatch:
    def __init__(self, announce: Callable[[str], None] | None = None) -> None:
        self._announce = announce
        self._starts: list[tuple[str, float]] = []

    def begin(self, stage: str) -> None:
        self._starts.append((stage, time.perf_counter()))
        if self._announce is not None:
            self._announce(stage)

    def seconds(self) -> dict[str, float]:
        """Each stage's time until now, and their `total`."""
        ends = [start for _, start in self._starts[1:]] + [time.perf_counter()]
        stages = {
            stage: end - start for (stage, start), end in zip(self._starts, ends, strict=True)
        }
        stages["total"] = sum(stages.values())
        return {stage: round(seconds, 4) for stage, seconds in stages.items()}
