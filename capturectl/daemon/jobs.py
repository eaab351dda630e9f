"""Turning a stored take into an avatar or into advice."""

import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from boothkit.errors import BoothError
from boothkit.limits import read_at_most
from calibration.file import decode_calibration
from capturectl.store import DamagedError, Job, Store, Take, Turnaround, UnknownTakeError
from capturectl.store.errors import UnreadableError
from fitting.checks.advice import Advice
from fitting.checks.overlay import draw_landmarks
from fitting.checks.verdict import Verdict, judge
from fitting.export.avatar import Avatar
from fitting.export.preview import render_preview
from fitting.export.reader import read_glb
from fitting.sources.booth.fitter import Fitter
from fitting.sources.preset import preset_avatar
from fitting.stopwatch import Stopwatch
from fitting.vision.observations import Observations
from fitting.vision.snapshot import Snapshot

_READ_PAUSES_S = (0.2, 1.0)  # after which a take that cannot be read gives way to the next
_LATE = Advice("shutter_late", "One camera fired late. Please hold still for another shot.")

log = logging.getLogger(__name__)


def preview_of(glb: bytes) -> bytes:
    return render_preview(read_glb(glb))


class Workshop:
    """Runs jobs on a warm fitter. What hosts do not need is left for later calls."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._fitter: Fitter | None = None
        self._calibration = b""
        self._undrawn: tuple[Job, Observations] | None = None
        self._unfinished: deque[str] = deque()  # takes' ids

    @property
    def unfinished(self) -> int:
        """How many avatars lack their preview."""
        return len(self._unfinished)

    def use_calibration(self, content: bytes) -> None:
        """Load its fitter now, and not while a guest waits."""
        self._fitter_for(content)

    def run(
        self, job: Job, hold: bool = False, progress: Callable[[str], None] = lambda stage: None
    ) -> Take | None:
        """End the job in the store. What is raised is no fault of the take's, so try it again."""
        try:
            outcome = self._make_patiently(job, progress)
        except (MemoryError, OSError):
            raise  # such as from `progress`, when the daemon has died
        except BoothError as error:
            return self._store.fail(job, str(error), unread=_is_read_error(error))
        except Exception as error:
            log.exception("Take %s could not be fitted.", job.id)
            return self._store.fail(
                job, f"The fit failed ({type(error).__name__}: {error}). Take the shot again."
            )
        if isinstance(outcome, Verdict):
            return self._store.reject(job, outcome.as_json(), fittable=outcome.fittable)
        take = self._store.finish(job, outcome.glb, outcome.metadata, hold=hold)
        if job.id not in self._unfinished:
            self._unfinished.append(job.id)
        return take

    def attach_landmarks(self) -> int:
        """Draw the last job's landmarks, and return how many avatars are unfinished."""
        if self._undrawn:
            (job, observations), self._undrawn = self._undrawn, None
            self._attach(job, "landmarks.jpg", lambda: draw_landmarks(observations))
        return self.unfinished

    def resume(self) -> int:
        """Take on the avatars that an earlier process left unfinished, and return how many."""
        self._unfinished.extend(job.id for job in self._store.unfinished())
        return self.unfinished

    def finish_next(self, render: Callable[[bytes], bytes] = preview_of) -> int:
        """Give one avatar its preview, and return how many still lack theirs."""
        take_id = self._unfinished[-1]  # the newest is the one that people are looking at
        drawn = None
        with suppress(UnknownTakeError, DamagedError):
            # A rename moves the avatar to a new job, and may come while this is being drawn.
            while (job := self._store.lacking_preview(take_id)) and job.number != drawn:
                glb, drawn = self._store.read(take_id, "avatar.glb") or b"", job.number
                self._attach(job, "preview.png", partial(render, glb))
        self._unfinished.pop()
        return self.unfinished

    def draw_preview(self, take_id: str) -> None:
        self._unfinished.append(take_id)
        self.finish_next()

    def finish_extras(self) -> None:
        for _ in range(self.attach_landmarks()):
            self.finish_next()

    def _fitter_for(self, calibration: bytes) -> Fitter:
        if self._fitter is None or calibration != self._calibration:
            self._fitter = Fitter(decode_calibration(calibration, "The take's calibration"))
            self._calibration = calibration
        return self._fitter

    def _make_patiently(self, job: Job, progress: Callable[[str], None]) -> Avatar | Verdict:
        for pause_s in _READ_PAUSES_S:
            try:
                return self._make(job, progress)
            except BoothError as error:
                if not _is_read_error(error):
                    raise
            time.sleep(pause_s)
        return self._make(job, progress)

    def _make(self, job: Job, progress: Callable[[str], None]) -> Avatar | Verdict:
        if job.snapshot is None or job.calibration is None:
            return preset_avatar(job.id, job.options)
        self._verify_sources(job)
        fitter = self._fitter_for(read_at_most(job.calibration))
        cameras = [camera.name for camera in fitter.calibration.cameras]
        watch = Stopwatch(progress)
        watch.begin("verdict")
        snapshot = Snapshot.read(job.snapshot, cameras)
        if job.turnaround:
            snapshot = replace(snapshot, turnaround=Snapshot.read(job.turnaround, cameras))
        observations = fitter.observe(snapshot)
        self._undrawn = job, observations
        verdict = judge(observations, job.options)
        if job.late:
            verdict = replace(verdict, advice=(*verdict.advice, _LATE))
        if not (verdict.accepted or (job.force and verdict.fittable)):
            return verdict
        avatar = fitter.fit(observations, job.id, job.options, watch)
        back = avatar.metadata.get("turnaround") or {}
        if self._store.take(job.id).turnaround is Turnaround.FITTING and not back.get("used"):
            raise BoothError(back.get("reason") or "The fit had no use for the second shot.")
        return avatar

    def _verify_sources(self, job: Job) -> None:
        files = self._store.files(job.id)
        for name in files.sources(turnaround=job.turnaround is not None):
            files.read(name)

    def _attach(self, job: Job, name: str, make: Callable[[], bytes]) -> None:
        try:
            self._store.attach(job, name, make())
        except BoothError as error:
            log.warning("Take %s has no %s: %s", job.id, name, error)
        except Exception:
            log.exception("Take %s has no %s.", job.id, name)


def _is_read_error(error: BoothError) -> bool:
    cause = error.__cause__
    is_passing = isinstance(cause, OSError) and not isinstance(cause, FileNotFoundError)
    return is_passing or isinstance(error, UnreadableError)
