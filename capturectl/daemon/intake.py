"""From a press to a snapshot on disk."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from boothkit.errors import BoothError
from capturectl.config import CaptureTable
from capturectl.daemon.calibration_file import CalibrationFile
from capturectl.daemon.devices import Devices, Frames
from capturectl.daemon.shutter import Shutter
from capturectl.daemon.tally import Tally, Timeline
from capturectl.daemon.waiting import Changes, first_of
from capturectl.store import Sitter, State, Store, Take, Turnaround, UnknownTakeError

Who = Callable[[], Sitter]  # asked when the shot's turn comes, by when the queue may have moved

log = logging.getLogger(__name__)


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
        on_stored: Callable[[], None],
    ) -> None:
        self.last_failure: dict[str, Any] | None = None
        self.refusal: BoothError | None = None  # set once the daemon is stopping
        self.turning = False  # the guest is turning round for a second shot
        self._settings, self._store, self._shutter = settings, store, shutter
        self._calibration, self._tally, self._changes = calibration, tally, changes
        self._on_firing, self._on_stored = on_firing, on_stored
        self._shots: set[asyncio.Task[None]] = set()
        self._last_press = -math.inf

    @property
    def busy(self) -> bool:
        return not all(shot.done() for shot in self._shots)

    def press(self, who: Who) -> None:
        """The pedal must rest between presses, so that mashing it takes one shot."""
        now = time.monotonic()
        rested = now - self._last_press >= self._settings.pedal_rest_s
        self._last_press = now
        self._tally.counts["presses"] += 1
        if rested and self._shutter.loan:
            self._shutter.loan.pressed.set()
        elif rested and not self.busy:
            self.begin(who)
        else:
            self._tally.counts["presses_ignored"] += 1

    def begin(
        self, who: Who, force: bool = False, countdown_s: float | None = None
    ) -> asyncio.Future[Take]:
        """Queue a shot. Its failure is logged and shown, whether or not anyone awaits it."""
        seconds = self._settings.countdown_s if countdown_s is None else countdown_s
        stored: asyncio.Future[Take] = asyncio.get_running_loop().create_future()
        stored.add_done_callback(self._report)
        shot = asyncio.create_task(self._sit(who, force, seconds, stored))
        self._shots.add(shot)
        shot.add_done_callback(self._shots.discard)
        shot.add_done_callback(lambda _: stored.cancel())
        return stored

    async def drain(self) -> None:
        """Refuse further shots, and wait for the one being taken."""
        self.refusal = BoothError("The daemon is stopping.", "Try again when it is back.")
        await asyncio.gather(*self._shots, return_exceptions=True)

    async def _sit(
        self, who: Who, force: bool, countdown_s: float, stored: asyncio.Future[Take]
    ) -> None:
        """One turn at the cameras covers both shots, so that nobody comes between them."""
        try:
            async with self._shutter.turn() as devices:
                take = await self._shoot(devices, who(), force, countdown_s)
                if take.turnaround is Turnaround.AWAITED:
                    stored.set_result(take)
                    await self._turn_round(devices, take.id)
                    return
        except Exception as error:
            if stored.done():
                log.warning("The outcome of a second shot could not be stored. %s", error)
            else:
                stored.set_exception(error)
        else:
            stored.set_result(take)

    async def _shoot(
        self, devices: Devices, sitter: Sitter, force: bool, countdown_s: float
    ) -> Take:
        if fault := self.refusal or self._calibration.fault:
            raise BoothError(fault.cause, fault.remedy)
        self._store.require_consent(sitter)
        self._store.check_space()
        await devices.require_ready()
        await self._shutter.count_down(countdown_s)
        pressed = time.monotonic()
        self._on_firing()
        frames = await devices.shoot()
        shot = time.monotonic()
        take = await asyncio.to_thread(
            self._store.store_shot,
            sitter,
            frames.files(),
            self._calibration.content,
            skew_ms=frames.skew_ms,
            force=force,
            late=self._is_late(frames),
            turnaround=self._settings.turnaround,
        )
        self._tally.stored(take, Timeline(pressed, shot, time.monotonic()))
        self.last_failure = None
        self._on_stored()
        log.info("Take %s is stored (shutters %.1f ms apart).", take.id, frames.skew_ms)
        return take

    async def _turn_round(self, devices: Devices, take_id: str) -> None:
        """Whatever goes wrong, the first shot stands."""
        self.turning = True
        try:
            await first_of(
                self._shutter.count_down(self._settings.turnaround_s),
                self._changes.until(lambda: self._is_abandoned(take_id)),
            )
            if self._is_abandoned(take_id):
                raise BoothError("The first shot gave no avatar.")
            frames = await devices.shoot(turnaround=True)
            if self._is_late(frames):
                raise BoothError("One camera fired late.")
            await asyncio.to_thread(self._store.add_turnaround, take_id, frames.files())
        except BoothError as error:
            log.warning("Take %s has no second shot. %s", take_id, error.cause)
            await asyncio.to_thread(self._store.miss_turnaround, take_id, error.cause)
        finally:
            self.turning = False
            self._on_firing()
            self._on_stored()

    def _is_abandoned(self, take_id: str) -> bool:
        with suppress(UnknownTakeError):
            return self._store.take(take_id).state in (State.RETAKE, State.FAILED)
        return True

    def _is_late(self, frames: Frames) -> bool:
        return frames.skew_ms > self._settings.max_skew_ms

    def _report(self, stored: asyncio.Future[Take]) -> None:
        if stored.cancelled() or (error := stored.exception()) is None:
            return
        if isinstance(error, BoothError):
            log.warning("No shot was taken. %s", error)
        else:
            log.error("No shot was taken.", exc_info=error)
            error = BoothError(f"The shot failed ({error}).", "See the daemon's log.")
        self.last_failure = {"cause": error.cause, "remedy": error.remedy, "at": time.time()}
        self._tally.counts["shots_failed"] += 1
        self._changes.announce()
