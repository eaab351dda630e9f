"""The running booth, as the control socket and the console see it. Call it on the loop."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager
from dataclasses import asdict, replace
from typing import Any

from boothkit.arrays import DepthMap
from boothkit.errors import BoothError
from calibration.model import Calibration
from capturectl.config import Config
from capturectl.control import STATE_VERSION
from capturectl.daemon.calibration_file import CalibrationFile
from capturectl.daemon.desk import Desk
from capturectl.daemon.devices import Devices
from capturectl.daemon.fit_worker import FitWorker
from capturectl.daemon.intake import Intake
from capturectl.daemon.shutter import BusyError, Loan, Shutter
from capturectl.daemon.tally import Tally
from capturectl.daemon.waiting import Changes, is_set_within
from capturectl.publisher import Publisher
from capturectl.store import Answer, Consent, DiskFullError, Sitter, State, Store, Take, Turnaround
from capturectl.store.records import Witness, with_face_hidden

log = logging.getLogger(__name__)


class Booth(Desk):
    def __init__(self, config: Config, store: Store, publisher: Publisher) -> None:
        super().__init__(config, store)
        store.consent_required = config.consent.enabled
        self.changes = Changes()
        self.tally = Tally()
        self.calibration_file = CalibrationFile(config.calibration_path, config.cameras)
        self._devices = Devices(config.devices(), self.changes, self.press)
        self._shutter = Shutter(self._devices, self.changes)
        self._fitter = FitWorker(
            config, store, self.calibration_file, self.changes, self._fitted, self._show_takes
        )
        self._intake = Intake(
            config.capture,
            store,
            self._shutter,
            self.calibration_file,
            self.tally,
            self.changes,
            on_firing=self._fitter.wake,
            on_stored=self.takes_changed,
        )
        self.supervisors = [*self._devices.all, self._fitter]
        self._publisher = publisher
        self._notices: dict[str, BoothError] = {}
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
        latest, guest = self.store.takes(limit=1), self.next_guest
        return {
            "version": STATE_VERSION,
            "ready": not problems,
            "problems": problems,
            "pid": os.getpid(),
            "started": self._started,
            "port": self.config.network.port,
            "phase": "turnaround" if self._intake.turning else self._shutter.phase,
            "countdown_s": self._shutter.countdown_s,
            "guest": guest.as_json(),
            "queue": [asdict(queued) for queued in self.store.line.queue()],
            "consent": self._consent_step(guest),
            "stations": self.stations(),
            "notices": self.notices(),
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

    def notices(self) -> list[dict[str, str]]:
        """What the operator should know, although the booth works."""
        found = list(self._notices.values())
        if damaged := self.store.summary().counts[State.DAMAGED]:
            remedy = "`capturectl list --state damaged` shows them. Restore or retake them."
            found.append(BoothError(f"Damaged avatars: {damaged}.", remedy))
        return [{"cause": error.cause, "remedy": error.remedy} for error in found]

    def stations(self) -> list[dict[str, Any]]:
        """Those that hosts have named, and those that a guest was sent to."""
        hosts = {host.name: host for host in self._publisher.stations}
        sent = self.store.stations()

        def describe(name: str) -> dict[str, Any]:
            host, take = hosts.get(name), sent.get(name)
            return {
                "name": name,
                "connected": bool(host and host.connected),
                "caught_up": bool(host and host.caught_up),
                "guest": take.guest if take else None,
                "guest_name": take.name if take else "",
                "avatar_id": take.avatar_id if take else None,
                "confirmed": bool(host and take and host.guest and host.guest == take.avatar_id),
            }

        return [describe(name) for name in sorted(hosts.keys() | sent.keys())]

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

    def press(self) -> None:
        """As the pedal does. A failure shows in the state."""
        self._intake.press(lambda: self.next_guest)

    async def snap(
        self,
        name: str | None = None,
        group: str | None = None,
        *,
        retake: str | None = None,
        consent: Answer | None = None,
        force: bool = False,
        countdown_s: float | None = None,
        queue: bool = False,
        **options: Any,
    ) -> Take:
        """Take a shot, and return once it is on disk. It goes on even if the caller leaves.

        `retake` names a guest or one of their takes. `consent` is an answer given to the operator.
        `options` are fields of `FitOptions` that differ for this guest.
        """

        def who() -> Sitter:
            sitter = self._sitter(name, group, retake)
            sitter = replace(sitter, options=replace(sitter.options, **options))
            return (
                replace(sitter, consent=self._consent(consent, "operator")) if consent else sitter
            )

        who()  # a bad name or id is the caller's mistake, and no failure of the booth's
        if not queue:
            self._require_idle()
        return await asyncio.shield(self._intake.begin(who, force, countdown_s))

    async def preset(
        self,
        name: str | None = None,
        group: str | None = None,
        *,
        retake: str | None = None,
        **options: Any,
    ) -> Take:
        """An astronaut with a misted visor, for a guest who is not photographed."""
        sitter = self._sitter(name, group, retake)
        sitter = replace(sitter, options=replace(with_face_hidden(sitter.options), **options))
        return await self._change(self.store.store_shot, sitter, {}, None)

    async def answer_consent(
        self, answer: Answer, language: str = "en", by: Witness = "guest"
    ) -> Take | None:
        """The next guest's answer. One who refuses gets a preset at once, which is returned."""
        self._require_idle()  # or it would be taken for the answer of the guest being shot
        consent = self._consent(answer, by, language)
        if answer != "refuse":
            await self._change(self.store.line.answer, consent)
            return None
        sitter = replace(self.next_guest, consent=consent)
        take = await self._change(self.store.store_shot, sitter, {}, None)
        for earlier in self.store.guest(take.guest).takes[1:]:  # they have changed their mind
            await self.discard(earlier.id)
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

    # For the service

    def takes_changed(self) -> None:
        self._fitter.nudge()
        self._show_takes()

    def notice(self, subject: str, notice: BoothError | None) -> None:
        """Show this in place of the last on its subject. None withdraws that."""
        if notice is None:
            self._notices.pop(subject, None)
        elif str(self._notices.get(subject)) != str(notice):
            log.warning("%s", notice)
            self._notices[subject] = notice

    async def drain(self) -> None:
        """Refuse new shots, and wait for the one being taken and the one being fitted."""
        await asyncio.gather(self._intake.drain(), self._fitter.drain())

    def _sitter(self, name: str | None, group: str | None, retake: str | None) -> Sitter:
        if retake is None:
            return self.store.line.named(self._options, name, group)
        again, waiting = self.store.line.retaken(retake), self.next_guest
        return waiting if waiting.retake_of == again.retake_of else again

    def _consent(self, answer: Answer, by: Witness, language: str = "") -> Consent:
        kept = self.store.retention
        text = self.config.consent.text_in(language) if by == "guest" else ""
        return Consent(answer, time.time(), by, language, text, kept.photos_days, kept.avatars_days)

    def _consent_step(self, guest: Sitter) -> dict[str, Any] | None:
        if not self.config.consent.enabled:
            return None
        return {
            "text": self.config.consent.text,
            "photos_days": self.store.retention.photos_days,
            "avatars_days": self.store.retention.avatars_days,
            "answer": guest.consent.answer if guest.consent else None,
        }

    def _require_idle(self) -> None:
        if self._intake.busy:
            raise BusyError("A shot is being taken.", "Wait for it to end.")

    def _show_takes(self) -> None:
        self._revision += 1
        self._publisher.wake()
        self.changes.announce()

    def _fitted(self, take: Take) -> None:
        self._show_takes()
        if take.state.settled:
            self.tally.settled(take)
            # Names stay out of the log, which forgetting cannot reach.
            why = take.error or ", ".join(advice["code"] for advice in take.advice)
            log.info("Take %s: %s%s", take.id, take.state, f": {why}" if why else ".")
            if take.turnaround is Turnaround.REFUSED:
                log.info("Take %s keeps its first avatar. %s", take.id, take.turnaround_note)
