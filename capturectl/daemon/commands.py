"""What a client of the control socket can ask."""

import asyncio
from contextlib import AsyncExitStack
from typing import Annotated, Any, Literal

from pydantic import Field

from boothkit.errors import BoothError, InputError
from capturectl.daemon.booth import Booth
from capturectl.daemon.shutter import Loan
from capturectl.store import Answer, UnknownTakeError

Seconds = Annotated[float, Field(ge=0, le=3600)]


class Commands:
    """One client's. Each public method is a command, and a loan ends when `held` is closed."""

    def __init__(self, booth: Booth, held: AsyncExitStack) -> None:
        self._booth, self._held = booth, held
        self._loan: Loan | None = None

    async def status(self) -> dict[str, Any]:
        return self._booth.state()

    async def press(self) -> None:
        self._booth.press()

    async def snap(
        self,
        name: str | None = None,
        group: str | None = None,
        force: bool = False,
        countdown_s: Seconds | None = None,
        retake: str | None = None,
        consent: Literal["agree", "misted"] | None = None,
        height_m: float | None = None,
    ) -> dict[str, Any]:
        stated: dict[str, Any] = {} if height_m is None else {"height_m": height_m}
        take = await self._booth.snap(
            name,
            group,
            retake=retake,
            consent=consent,
            force=force,
            countdown_s=countdown_s,
            queue=True,
            **stated,
        )
        return take.as_json()

    async def wait(self, id: str, past_review: bool = False) -> dict[str, Any]:
        self._booth.store.take(id)  # an id that never was is the caller's mistake
        try:
            take = await self._booth.settled(id, past_review=past_review)
            glb = self._booth.store.file(id, "avatar.glb")
        except UnknownTakeError:
            raise BoothError(f"Take {id} has been forgotten.", "Take another shot.") from None
        latency_s = self._booth.tally.latency_s(id)
        return take.as_json() | {"glb": str(glb) if glb else None, "latency_s": latency_s}

    async def set_guest(self, name: str = "", group: str = "") -> None:
        await self._booth.change_next(name, group)

    async def answer_consent(self, answer: Answer) -> dict[str, Any] | None:
        take = await self._booth.answer_consent(answer)
        return take.as_json() if take else None

    async def check_catalogue(self) -> None:
        """If it is damaged, the daemon goes on to rebuild it."""
        await asyncio.to_thread(self._booth.store.ledger.database.check)

    async def preset(self, name: str | None = None, group: str | None = None) -> dict[str, Any]:
        return (await self._booth.preset(name, group)).as_json()

    async def accept(self, id: str) -> dict[str, Any]:
        return (await self._booth.accept(id)).as_json()

    async def approve(self, id: str) -> dict[str, Any]:
        return (await self._booth.approve(id)).as_json()

    async def reload_calibration(self) -> None:
        await self._booth.reload_calibration()

    async def borrow(self, purpose: str) -> None:
        self._loan = await self._held.enter_async_context(self._booth.lend(purpose))

    async def await_press(self, timeout_s: Seconds) -> bool:
        return await self._borrowed().await_press(timeout_s)

    async def capture(self) -> dict[str, Any]:
        return (await self._borrowed().capture()).as_message()

    def _borrowed(self) -> Loan:
        if self._loan is None:
            raise InputError("The devices have not been borrowed.", "Send `borrow` first.")
        return self._loan
