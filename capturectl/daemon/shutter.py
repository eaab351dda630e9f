"""Whose turn it is at the cameras: a guest's, one at a time, or a borrower's."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Literal

from boothkit.errors import BoothError
from capturectl.daemon.devices import Devices, Frames
from capturectl.daemon.waiting import Changes, is_set_within, to_the_end


class BusyError(BoothError):
    """The cameras are in use."""


class Loan:
    """The devices and the pedal, lent out."""

    def __init__(self, devices: Devices, purpose: str) -> None:
        self.purpose = purpose
        self.pressed = asyncio.Event()
        self._devices = devices

    async def await_press(self, timeout_s: float) -> bool:
        """Whether a press came within the time. One made between calls is kept for the next."""
        pressed = await is_set_within(self.pressed, timeout_s)
        self.pressed.clear()
        return pressed

    async def capture(self) -> Frames:
        return await to_the_end(self._devices.shoot())


class Shutter:
    def __init__(self, devices: Devices, changes: Changes) -> None:
        self.loan: Loan | None = None
        self._devices = devices
        self._changes = changes
        self._turn = asyncio.Lock()
        self._fires_at = -math.inf

    @property
    def phase(self) -> Literal["idle", "countdown", "shooting", "lent"]:
        if self.loan:
            return "lent"
        if not self._turn.locked():
            return "idle"
        return "shooting" if self.countdown_s is None else "countdown"

    @property
    def countdown_s(self) -> float | None:
        left_s = self._fires_at - time.monotonic()
        return round(left_s, 3) if left_s > 0 else None

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Devices]:
        """Sole use of the cameras, after those who asked earlier. Refused while they are lent."""
        try:
            async with self._turn:
                if self.loan:
                    raise BusyError(
                        f"The devices are in use for {self.loan.purpose}.", "Finish or cancel it."
                    )
                self._changes.announce()
                yield self._devices
        finally:
            self._changes.announce()

    async def count_down(self, seconds: float) -> None:
        """Announces each whole second, so that a display need keep no clock."""
        self._fires_at = time.monotonic() + seconds
        try:
            while (left_s := self._fires_at - time.monotonic()) > 0:
                self._changes.announce()
                await asyncio.sleep(left_s % 1 or 1)
        finally:
            self._fires_at = -math.inf
            self._changes.announce()

    @asynccontextmanager
    async def lend(self, purpose: str) -> AsyncIterator[Loan]:
        async with self.turn():
            self.loan = Loan(self._devices, purpose)
        try:
            yield self.loan
        finally:
            self.loan = None
            self._changes.announce()
