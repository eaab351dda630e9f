"""Feeding the store's waiting takes to the fit process, one at a time."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from boothkit.errors import BoothError
from capturectl.config import Config
from capturectl.daemon.calibration_file import CalibrationFile
from capturectl.daemon.child import ChildLost
from capturectl.daemon.supervisor import START_TIMEOUT_S, Supervisor
from capturectl.daemon.waiting import Changes, is_set_within
from capturectl.store import CatalogueError, Job, State, Store, Take

# How long the worker stays free for the next guest before it turns to previews. It is also how
# often it looks for work that another program queued in the store.
_IDLE_S = 0.5
_ROOM_FOR_AN_AVATAR_BYTES = 10**7  # less than any `min_free_mb`, so a stored take is fitted


class FitWorker(Supervisor):
    module = "capturectl.daemon.fit_process"
    lost_remedy = "It is being restarted, and no snapshot is lost. If this recurs, see the log."
    stop_grace_s = 0.0  # the store is safe against a kill at any moment

    def __init__(
        self,
        config: Config,
        store: Store,
        calibration: CalibrationFile,
        changes: Changes,
        on_result: Callable[[Take], None],
        on_files: Callable[[], None],
    ) -> None:
        super().__init__("The fit worker", changes)
        self._config, self._store, self._calibration = config, store, calibration
        self._on_result, self._on_files = on_result, on_files
        self._work = asyncio.Event()
        self._claim: asyncio.Task[Job | None] | None = None  # until its job has ended
        self._job: Job | None = None
        self._stage: str | None = None
        self._unfinished = 0
        self._warmed_for: bytes | None = None
        self._draining = False

    def wake(self) -> None:
        """There is work, or soon will be."""
        self._work.set()
        if self._child and self._unfinished and self.state == "ready":
            self._child.send_signal(signal.SIGUSR1)  # drops a preview, and is otherwise ignored

    def nudge(self) -> None:
        """The store has changed. Only a take that is waiting is worth dropping a preview for."""
        if self._store.summary().counts[State.WAITING]:
            self.wake()

    async def drain(self) -> None:
        """Begin no more fits, and wait for the work in hand."""
        self._draining = True
        await self._changes.until(
            lambda: self.state != "ready" or not (self._job or self._unfinished)
        )

    def is_fitting(self, take_id: str) -> bool:
        return self._job is not None and self._job.id == take_id

    def as_json(self) -> dict[str, Any]:
        take = self._job.id if self._job else None
        work = {"take": take, "stage": self._stage, "unfinished": self._unfinished}
        return super().as_json() | work

    async def _open(self) -> None:
        await self._call("open", self._config.data_dir, timeout_s=START_TIMEOUT_S)
        self._warmed_for = None
        await self._warm()
        self._unfinished = await self._call("resume", timeout_s=START_TIMEOUT_S)

    async def _tend(self) -> NoReturn:
        while True:
            self._work.clear()
            if job := await self._next_job():
                await self._fit(job)
                await self._add_files("attach_landmarks")
                continue
            await self._warm()
            if not await is_set_within(self._work, _IDLE_S):
                while self._unfinished and not self._work.is_set():
                    await self._add_files("finish_next")

    async def _closed(self) -> None:
        job = None
        with suppress(BoothError):
            job = await self._claim if self._claim else None
        while job:
            try:
                await self._hand_back(job)
                break
            except BoothError as error:
                if self._draining or isinstance(error, CatalogueError):
                    break  # the next daemon's recovery will
                await asyncio.sleep(1)
        self._claim = None
        self._show(None)

    async def _next_job(self) -> Job | None:
        if self._draining or self._store.summary().free_bytes < _ROOM_FOR_AN_AVATAR_BYTES:
            return None
        # Shielded, because a thread cannot be cancelled and its job must not be dropped.
        self._claim = asyncio.create_task(asyncio.to_thread(self._store.claim))
        return await asyncio.shield(self._claim)

    async def _fit(self, job: Job) -> None:
        self._show(job)
        take = await self._call(
            "run",
            job,
            self._config.capture.approval,
            timeout_s=self._config.capture.fit_timeout_s,
            on_report=lambda stage: self._show(job, stage),
        )
        self._claim = None
        self._warmed_for = None  # the take may have been shot under an earlier calibration
        self._unfinished += 1  # its landmarks at least, until the process says otherwise
        if take:
            self._on_result(take)
        self._show(None)

    async def _hand_back(self, job: Job) -> None:
        """Queue the job again. The store gives up on one that keeps taking the process down."""
        if isinstance(self._error, ChildLost):
            why = f"The fit worker {self._error} on this snapshot. Take the shot again."
            if take := await asyncio.to_thread(self._store.crashed, job, why):
                self._on_result(take)
        else:
            await asyncio.to_thread(self._store.release, job)

    async def _add_files(self, method: str) -> None:
        self._unfinished = await self._call(method, timeout_s=self._config.capture.fit_timeout_s)
        self._on_files()

    async def _warm(self) -> None:
        content = self._calibration.content
        if content and content is not self._warmed_for:
            await self._call("use_calibration", content, timeout_s=START_TIMEOUT_S)
            self._warmed_for = content

    def _show(self, job: Job | None, stage: str | None = None) -> None:
        self._job, self._stage = job, stage
        self._changes.announce()
