"""The running booth, as the control socket and the console see it. Call it on the loop."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import asdict, replace
from typing import Any, TypeVar

from boothkit.arrays import DepthMap
from boothkit.errors import BoothError
from calibration.model import Calibration
from capturectl.config import Config
from capturectl.control import STATE_VERSION
from capturectl.daemon.calibration_file import CalibrationFile
from capturectl.daemon.devices import Devices
from capturectl.daemon.fit_worker import FitWorker
from capturectl.daemon.intake import Guest, Intake, NextGuest
from capturectl.daemon.shutter import BusyError, Loan, Shutter
from capturectl.daemon.tally import Tally
from capturectl.daemon.waiting import Changes, is_set_within
from capturectl.publisher import Publisher
from capturectl.store import DiskFullError, State, StateError, Store, Take
from fitting.options import FitOptions

_T = TypeVar("_T")

log = logging.getLogger(__name__)


class Booth:
    def __init__(self, config: Config, store: Store, publisher: Publisher) -> None:
        self.config, self.store = config, store
        self.changes = Changes()
        self.tally = Tally()
        self.calibration_file = CalibrationFile(config.calibration_path, config.cameras)
        self._devices = Devices(config.devices(), self.changes, self.press)
        self._shutter = Shutter(self._devices, self.changes)
        self._fitter = FitWorker(
            config, store, self.calibration_file, self.changes, self._fitted, self.takes_changed
        )
        self._intake = Intake(
            config.capture,
            store,
            self._shutter,
            self.calibration_file,
            self.tally,
            self.changes,
            on_firing=self._fitter.wake,
            on_stored=self._stored,
        )
        self.supervisors = [*self._devices.all, self._fitter]
        self._publisher = publisher
        self._guest = NextGuest(Guest("", "", config.avatar.options()))
        self._revision = 0
        self._started = time.time()

    # Looking

    @property
    def calibration(self) -> Calibration | None:
        return self.calibration_file.value

    @property
    def hosts(self) -> int:
        return self._publisher.hosts

    def state(self) -> dict[str, Any]:
        problems = self.problems()
        latest = self.store.takes(limit=1)
        return {
            "version": STATE_VERSION,
            "ready": not problems,
            "problems": problems,
            "pid": os.getpid(),
            "started": self._started,
            "port": self.config.network.port,
            "phase": self._shutter.phase,
            "countdown_s": self._shutter.countdown_s,
            "guest": asdict(self._guest.value),
            "approval": self.config.capture.approval,
            "devices": [device.as_json() for device in self._devices.all],
            "fitter": self._fitter.as_json(),
            "calibration": self.calibration_file.as_json(),
            "calibration_path": str(self.calibration_file.path),
            "last_take": latest[0].as_json() if latest else None,
            "last_failure": self._intake.last_failure,
            "hosts": self.hosts,
            "store": self.store.summary().as_json(),
            "revision": self._revision,
            "counters": self.tally.as_json(),
        }

    def problems(self) -> list[dict[str, str]]:
        """Everything that keeps the booth from being ready."""
        sources = [device.spec.name for device in self._devices.all] + ["fitter"]
        found = [
            (source, each.fault or BoothError(f"{each.label} is starting.", "Wait a moment."))
            for source, each in zip(sources, self.supervisors, strict=True)
            if each.state != "ready"
        ]
        if self.calibration_file.fault:
            found.append(("calibration", self.calibration_file.fault))
        try:
            self.store.check_space()
        except DiskFullError as error:
            found.append(("disk", error))
        if self._intake.refusal:
            found.append(("daemon", self._intake.refusal))
        return [{"source": s, "cause": error.cause, "remedy": error.remedy} for s, error in found]

    async def watch(self) -> AsyncIterator[dict[str, Any]]:
        """The state now, and again after each change. A slow reader skips to the newest."""
        while True:
            changed = self.changes.upcoming()
            yield self.state()
            await changed.wait()

    async def settled(self, take_id: str, *, past_review: bool = False) -> Take:
        """The take, once its fit has ended; with `past_review`, once it is approved as well."""
        while True:
            take = self.store.take(take_id)
            # The worker commits before it reports, and its report brings the timings.
            ended = take.state.settled and not self._fitter.is_fitting(take_id)
            if ended and not (past_review and take.state is State.REVIEW):
                return take
            await is_set_within(self.changes.upcoming(), 1)  # other programs change takes too

    async def depth_frame(self) -> DepthMap | None:
        return await self._devices.depth_frame()

    # Capturing

    def set_guest(self, name: str = "", group: str = "", options: FitOptions | None = None) -> None:
        """Say who is next. A name serves for one take and its retakes; the rest stays."""
        self._guest.set(self._guest.value.but(name, group, options or self.config.avatar.options()))
        self.changes.announce()

    def press(self) -> None:
        """As the pedal does. A failure shows in the state."""
        self._intake.press(self._guest.value)

    async def snap(
        self,
        name: str | None = None,
        group: str | None = None,
        options: FitOptions | None = None,
        force: bool = False,
        countdown_s: float | None = None,
        queue: bool = False,
    ) -> Take:
        """Take a shot, and return once it is on disk. It goes on even if the caller leaves."""
        guest = self._guest.value.but(name, group, options)
        if self._intake.busy and not queue:
            raise BusyError("A shot is being taken.", "Wait for it to end.")
        return await asyncio.shield(self._intake.begin(guest, force, countdown_s))

    async def preset(
        self, name: str | None = None, group: str | None = None, **options: Any
    ) -> Take:
        """An astronaut with a misted visor, for a guest who is not photographed."""
        suited = replace(self._guest.value.options, look="astronaut", misted_visor=True)
        guest = self._guest.value.but(name, group, replace(suited, **options))
        take = await asyncio.to_thread(
            self.store.add_take, {}, None, guest.name, guest.group, guest.options
        )
        self._stored(take)
        return take

    def lend(self, purpose: str) -> AbstractAsyncContextManager[Loan]:
        """Give the caller the devices and the pedal. Guests are refused meanwhile."""
        return self._shutter.lend(purpose)

    async def reload_calibration(self) -> None:
        """Takes that are already stored keep the calibration that they were shot under."""
        try:
            await self.calibration_file.reload()
        finally:
            self.changes.announce()

    # Deciding on takes

    async def accept(self, take_id: str) -> Take:
        """Fit a take in spite of its advice."""
        take = self.store.take(take_id)
        if take.state is State.PUBLISHED or (take.force and not take.state.settled):
            return take  # a second click
        if take.state is State.RETAKE and not take.fittable:
            raise StateError(f"Take {take_id} has no face to fit.", "Take the shot again.")
        return await self._change(self.store.refit, take_id, None, True)

    async def approve(self, take_id: str) -> Take:
        return await self._change(self.store.approve, take_id)

    async def refit(self, take_id: str, **options: Any) -> Take:
        """Fit again with these fields of `FitOptions` changed."""
        changed = replace(self.store.take(take_id).options, **options)
        return await self._change(self.store.refit, take_id, changed, None, changed.name)

    async def forget(self, take_id: str) -> None:
        self._guest.forget(take_id)
        await self._change(self.store.forget, take_id)

    # For the service

    def takes_changed(self) -> None:
        self._revision += 1
        self._publisher.wake()
        self.changes.announce()

    async def drain(self) -> None:
        """Refuse new shots, and wait for the one being taken and the one being fitted."""
        await asyncio.gather(self._intake.drain(), self._fitter.drain())

    def _stored(self, take: Take) -> None:
        self._guest.taken(take)
        self._fitter.wake()
        self.takes_changed()

    def _fitted(self, take: Take) -> None:
        self.takes_changed()
        if take.state.settled:
            self.tally.settled(take)
            self._guest.follow(take)
            # Names stay out of the log, which forgetting cannot reach.
            why = take.error or ", ".join(advice["code"] for advice in take.advice)
            log.info("Take %s: %s%s", take.id, take.state, f": {why}" if why else ".")

    async def _change(self, write: Callable[..., _T], *arguments: Any) -> _T:
        """Write to the store off the loop, and tell everyone who may have work to do."""
        result = await asyncio.to_thread(write, *arguments)
        self._fitter.wake()
        self.takes_changed()
        return result
