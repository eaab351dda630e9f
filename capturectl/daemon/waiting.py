"""Ways for the loop to wait."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

_T = TypeVar("_T")

_running: set[asyncio.Task[Any]] = set()  # the loop holds its tasks only weakly


class Changes:
    """Wakes everyone who waits. Nothing is queued, so a slow reader costs no memory."""

    def __init__(self) -> None:
        self._next = asyncio.Event()

    def announce(self) -> None:
        self._next.set()
        self._next = asyncio.Event()

    def upcoming(self) -> asyncio.Event:
        """Set by the first change after this call."""
        return self._next

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            await self._next.wait()


async def is_set_within(event: asyncio.Event, timeout_s: float) -> bool:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
    return event.is_set()


async def first_of(*rivals: Awaitable[Any]) -> Any:
    """The result or error of whichever ends first, once the rest are cancelled."""
    tasks = [asyncio.ensure_future(rival) for rival in rivals]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return next(task for task in tasks if task in done).result()


async def to_the_end(work: Coroutine[Any, Any, _T]) -> _T:
    """Work that goes on if its caller leaves, as abandoning a call costs a device its process."""
    task = asyncio.create_task(work)
    _running.add(task)
    task.add_done_callback(_running.discard)
    return await asyncio.shield(task)
