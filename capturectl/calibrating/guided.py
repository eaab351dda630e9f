"""A live calibration on borrowed devices, as both the console and the terminal drive it."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

from boothkit.errors import BoothError
from calibration.board import Board
from calibration.results import require_writable
from calibration.solver import Solution
from capturectl.calibrating.lenders import Frames, Lender, Loan
from capturectl.calibrating.pictures import Picture
from capturectl.calibrating.session import Session

ABANDONED_AFTER_S = 15 * 60  # a forgotten browser tab must not keep guests out for ever
_PRESS_WAIT_S = 0.25


class GuidedCalibration:
    """Call it on the loop. `state` is None between calibrations."""

    def __init__(self, booth: Lender, on_change: Callable[[], None] = lambda: None) -> None:
        self.state: dict[str, Any] | None = None
        self.solution: Solution | None = None
        self.pictures: dict[str, Picture] = {}  # by camera, until the devices are given back
        self.pedal: asyncio.Task[None] | None = None  # ends with the loan; fails if that is lost
        self._booth = booth
        self._on_change = on_change
        self._turn = asyncio.Lock()
        self._borrowed = AsyncExitStack()
        self._open: tuple[Session, Loan, Path] | None = None
        self._last_used = 0.0

    async def start(
        self, board: str = "9x6", square_mm: float = 38.0, out: Path | None = None
    ) -> None:
        """Borrow the devices. With `out`, the booth's own calibration is left as it is."""
        session, path = Session(Board.parse(board, square_mm)), out or self._booths_file
        require_writable(path)
        async with self._turn:
            if self._open:
                raise BoothError("A calibration is under way.", "Finish or cancel it.")
            loan = await self._borrowed.enter_async_context(self._booth.lend("calibration"))
            self._open = session, loan, path
            self.pedal = asyncio.create_task(self._follow_pedal(loan))
            self._show(session)

    async def capture(self) -> None:
        """As a press of the pedal. What came of it, a device's fault too, is in the feedback."""
        async with self._turn:
            session, loan, _ = self._require_open()
            try:
                feedback = await asyncio.to_thread(self._add, session, await loan.capture())
            except BoothError as error:
                feedback = str(error)
            self._show(session, feedback=feedback)

    async def finish(self) -> None:
        """Solve, save and swap in. If the result is refused, more poses can be taken."""
        async with self._turn:
            session, _, path = self._require_open()
            self._show(session, step="solving", instruction="Solving for the cameras.")
            try:
                await asyncio.to_thread(session.finish, path)
            except BoothError as error:
                self._show(session, feedback=str(error))
                raise
            self.solution = session.solution
            try:
                if path == self._booths_file:
                    await self._booth.reload_calibration()
            finally:
                await self._give_back()
                self._show(session)

    async def cancel(self) -> None:
        async with self._turn:
            await self._give_back()
            self.state = None
            self._on_change()

    @property
    def _booths_file(self) -> Path:
        return Path(self._booth.state()["calibration_path"])

    def _add(self, session: Session, frames: Frames) -> str:
        """The pictures of a shot that is refused are the ones that show why."""
        try:
            return session.add(
                frames.photos, frames.depth, frames.intrinsics, frames.colour, frames.registration
            )
        finally:
            self.pictures = {name: Picture.of(*seen) for name, seen in session.last_shot.items()}

    async def _follow_pedal(self, loan: Loan) -> None:
        while time.monotonic() - self._last_used < ABANDONED_AFTER_S:
            if await loan.await_press(_PRESS_WAIT_S):
                await self.capture()
        await self.cancel()

    async def _give_back(self) -> None:
        if self.pedal and self.pedal is not asyncio.current_task():
            self.pedal.cancel()
        self._open, self.pictures = None, {}
        await self._borrowed.aclose()

    def _require_open(self) -> tuple[Session, Loan, Path]:
        if self._open is None:
            raise BoothError("No calibration is under way.", "Start one.")
        return self._open

    def _show(self, session: Session, **overrides: str) -> None:
        self._last_used = time.monotonic()
        self.state = {"feedback": ""} | session.describe() | overrides
        self._on_change()
