"""From a press to a snapshot on disk."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from boothkit.errors import BoothError
from capturectl.config import CaptureTable
from capturectl.daemon.calibration_file import CalibrationFile
from capturectl.daemon.shutter import Shutter
from capturectl.daemon.tally import Tally, Timeline
from capturectl.daemon.waiting import Changes
from capturectl.store import State, Store, Take
from capturectl.wire import clean_label
from fitting.options import FitOptions

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Guest:
    name: str
    group: str
    options: FitOptions

    def but(self, name: str | None, group: str | None, options: FitOptions | None) -> "Guest":
        return Guest(
            self.name if name is None else clean_label(name, "name"),
            self.group if group is None else clean_label(group, "group"),
            options or self.options,
        )


class NextGuest:
    """Whom the next press is of. A name serves for one take and its retakes; the rest stays."""

    def __init__(self, guest: Guest) -> None:
        self.set(guest)

    def set(self, guest: Guest) -> None:
        self.value = guest
        self._named_take: str | None = None

    def taken(self, take: Take) -> None:
        if take.name and take.name == self.value.name:
            self.value, self._named_take = replace(self.value, name=""), take.id

    def follow(self, take: Take) -> None:
        """Bring the name back while its take needs a retake, and drop it if that is accepted."""
        if take.id == self._named_take:
            again = take.state in (State.RETAKE, State.FAILED)
            self.value = replace(self.value, name=take.name if again else "")

    def forget(self, take_id: str) -> None:
        if take_id == self._named_take:
            self.set(replace(self.value, name=""))


class Intake:
    def __init__(
        self,
        settings: CaptureTable,
        store: Store,
        shutter: Shutter,
        calibration: CalibrationFile,
        tally: Tally,
        changes: Changes,
        on_firing: Callable[[], None],
        on_stored: Callable[[Take], None],
    ) -> None:
        self.last_failure: dict[str, Any] | None = None
        self.refusal: BoothError | None = None  # set once the daemon is stopping
        self._settings, self._store, self._shutter = settings, store, shutter
        self._calibration, self._tally, self._changes = calibration, tally, changes
        self._on_firing, self._on_stored = on_firing, on_stored
        self._shots: set[asyncio.Task[Take]] = set()
        self._last_press = -math.inf

    @property
    def busy(self) -> bool:
        return bool(self._shots)

    def press(self, guest: Guest) -> None:
        """The pedal must rest between presses, so that mashing it takes one shot."""
        now = time.monotonic()
        rested = now - self._last_press >= self._settings.pedal_rest_s
        self._last_press = now
        self._tally.counts["presses"] += 1
        if rested and self._shutter.loan:
            self._shutter.loan.pressed.set()
        elif rested and not self.busy:
            self.begin(guest)
        else:
            self._tally.counts["presses_ignored"] += 1

    def begin(
        self, guest: Guest, force: bool = False, countdown_s: float | None = None
    ) -> asyncio.Task[Take]:
        """Queue a shot. Its failure is logged and shown, whether or not anyone awaits it."""
        seconds = self._settings.countdown_s if countdown_s is None else countdown_s
        shot = asyncio.create_task(self._shoot(guest, force, seconds))
        self._shots.add(shot)
        shot.add_done_callback(self._ended)
        return shot

    async def drain(self) -> None:
        """Refuse further shots, and wait for the one being taken."""
        self.refusal = BoothError("The daemon is stopping.", "Try again when it is back.")
        await asyncio.gather(*self._shots, return_exceptions=True)

    async def _shoot(self, guest: Guest, force: bool, countdown_s: float) -> Take:
        async with self._shutter.turn() as devices:
            if fault := self.refusal or self._calibration.fault:
                raise BoothError(fault.cause, fault.remedy)
            self._store.check_space()
            await devices.require_ready()
            await self._shutter.count_down(countdown_s)
            pressed = time.monotonic()
            self._on_firing()
            frames = await devices.shoot()
            shot = time.monotonic()
            take = await asyncio.to_thread(
                self._store.add_take,
                frames.files(),
                self._calibration.content,
                name=guest.name,
                group=guest.group,
                options=guest.options,
                skew_ms=frames.skew_ms,
                force=force,
            )
            self._tally.stored(take, Timeline(pressed, shot, time.monotonic()))
            self.last_failure = None
            self._on_stored(take)
        log.info("Take %s is stored (shutters %.1f ms apart).", take.id, frames.skew_ms)
        return take

    def _ended(self, shot: asyncio.Task[Take]) -> None:
        self._shots.discard(shot)
        if shot.cancelled() or (error := shot.exception()) is None:
            return
        if isinstance(error, BoothError):
            log.warning("No shot was taken. %s", error)
        else:
            log.error("No shot was taken.", exc_info=error)
            error = BoothError(f"The shot failed ({error}).", "See the daemon's log.")
        self.last_failure = {"cause": error.cause, "remedy": error.remedy, "at": time.time()}
        self._tally.counts["shots_failed"] += 1
        self._changes.announce()
