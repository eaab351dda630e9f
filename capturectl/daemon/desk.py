"""What an operator decides about guests and their takes. Call it on the loop.

Where a method takes `any_id`, it is a guest's id or that of any of their takes.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

from capturectl.config import Config
from capturectl.store import Guest, Sitter, State, StateError, Store, Take

_P = ParamSpec("_P")
_T = TypeVar("_T")


class Desk(ABC):
    """The half of `Booth` that needs no devices."""

    def __init__(self, config: Config, store: Store) -> None:
        self.config, self.store = config, store
        self._options = config.avatar.options()

    @abstractmethod
    def takes_changed(self) -> None:
        """Tell everyone who may have work to do, or something to show."""

    # Who is next

    @property
    def next_guest(self) -> Sitter:
        return self.store.line.next(self._options)

    async def change_next(
        self, name: str | None = None, group: str | None = None, **options: Any
    ) -> None:
        """A name serves for one take and its retakes. The group and options stay."""
        await self._change(self.store.line.change, self._options, name, group, options)

    async def call_back(self, any_id: str | None) -> None:
        """Make the next press a retake of this guest. None goes on to whoever is after."""
        await self._change(self.store.line.call_back, any_id)

    async def enqueue(self, names: Sequence[str], group: str = "") -> None:
        await self._change(self.store.line.enqueue, names, group)

    async def dequeue(self, queued: int | None) -> None:
        await self._change(self.store.line.dequeue, queued)

    async def promote(self, queued: int) -> None:
        await self._change(self.store.line.promote, queued)

    # Takes

    async def accept(self, take_id: str) -> Take:
        """Fit a take in spite of its advice."""
        take = self.store.take(take_id)
        if take.state is State.PUBLISHED or (take.force and not take.state.settled):
            return take  # a second click
        if take.state is State.RETAKE and not take.fittable:
            raise StateError(f"Take {take_id} has no face to fit.", "Take the shot again.")
        return await self._change(self.store.refit, take_id, force=True)

    async def approve(self, take_id: str) -> Take:
        """Publish a held avatar, or go back to one that was replaced."""
        return await self._change(self.store.approve, take_id)

    async def refit(self, take_id: str, **options: Any) -> Take:
        """Fit again with these fields of `FitOptions` changed."""
        changed = replace(self.store.take(take_id).options, **options)
        reveal = options.get("misted_visor") is False
        return await self._change(
            self.store.refit, take_id, changed, name=changed.name, reveal=reveal
        )

    async def discard(self, take_id: str) -> None:
        await self._change(self.store.discard, take_id)

    # Guests

    async def forget(self, any_id: str) -> None:
        await self._change(self.store.forget, any_id)

    async def rename(self, any_id: str, name: str | None = None, group: str | None = None) -> Guest:
        return await self._change(self.store.rename, any_id, name, group)

    async def send(self, station: str, any_id: str | None) -> None:
        await self._change(self.store.send, station, any_id)

    async def _change(self, write: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """Write to the store off the loop."""
        result = await asyncio.to_thread(write, *args, **kwargs)
        self.takes_changed()
        return result
