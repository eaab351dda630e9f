"""Booth time, by which takes age: seconds that have really passed, whatever the clock is set to.

Within one boot the kernel counts them. Only the wall clock knows how long the machine was off,
so a long absence is doubted for an evening, which gives a wrong clock time to be put right.
"""

import json
import math
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from boothkit.files import write_atomically

BELIEVED_GAP_S = 20 * 3600  # a night off, or a clock that is set to the wrong time zone
DOUBT_S = 6 * 3600


@dataclass(frozen=True)
class Instant:
    """What the machine says."""

    wall: float  # Unix time
    boot: str = ""  # empty if unknown
    uptime_s: float = 0

    @classmethod
    def now(cls) -> "Instant":
        try:
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            return cls(time.time())
        return cls(time.time(), boot, time.clock_gettime(time.CLOCK_BOOTTIME))


@dataclass(frozen=True)
class Reading:
    at: Instant
    booth: float
    doubted_s: float = 0  # of booth time, which does not yet count against anyone
    doubted_from: float = 0  # the booth time at which that gap ended
    jump_s: float = 0  # by which the wall clock was set since the reading before

    def as_unix(self, booth: float) -> float:
        return round(self.at.wall + booth - self.booth)

    def advanced(self, now: Instant) -> "Reading":
        gap_s = now.wall - self.at.wall
        same_boot = now.boot and now.boot == self.at.boot and now.uptime_s >= self.at.uptime_s
        passed_s = now.uptime_s - self.at.uptime_s if same_boot else max(gap_s, 0)
        if not same_boot and passed_s > BELIEVED_GAP_S:
            return Reading(now, self.booth + passed_s, passed_s, self.booth + passed_s)
        jump_s = gap_s - passed_s
        corrected_s = min(self.doubted_s, max(-jump_s, 0))
        booth, since = self.booth + passed_s - corrected_s, self.doubted_from - corrected_s
        doubted_s = self.doubted_s - corrected_s if booth < since + DOUBT_S else 0
        return Reading(now, booth, doubted_s, since, jump_s)


class Clock:
    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> Reading:
        now, last = Instant.now(), self._last()
        return last.advanced(now) if last else Reading(now, now.wall)

    @property
    def is_set(self) -> bool:
        return self._last() is not None

    def save(self, reading: Reading) -> None:
        with suppress(OSError):  # on a full disk the earlier reading serves as well
            record = {"version": 1, **asdict(reading)}
            write_atomically(self._path, json.dumps(record).encode(), private=True)

    def _last(self) -> Reading | None:
        try:
            record = json.loads(self._path.read_bytes())
            last = Reading(
                Instant(**record["at"]),
                *(record[key] for key in ("booth", "doubted_s", "doubted_from")),
            )
            return last if math.isfinite(last.booth + last.at.wall + last.at.uptime_s) else None
        except (OSError, ValueError, LookupError, TypeError):
            return None
