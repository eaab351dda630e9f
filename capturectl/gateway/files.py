"""Avatars' files, fetched from their booth on demand. The newest are in memory, none on disk."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from capturectl.client import Avatar, Booth, Variant, fetch_avatar, fetch_preview
from capturectl.wire import VARIANT_ERROR

BUDGET_BYTES = 128 * 2**20

_FETCHES_AT_ONCE = 4
_PATIENCE_S = 20

_Key = tuple[str, Variant]


class Files:
    def __init__(self) -> None:
        self._kept: dict[_Key, Avatar] = {}  # the least recently used first
        self._fetching: dict[_Key, asyncio.Future[Avatar | None]] = {}
        self._threads = ThreadPoolExecutor(_FETCHES_AT_ONCE, "fetch")

    async def avatar(self, booth: Booth, avatar_id: str, variant: Variant) -> Avatar | None:
        """Those who ask for one file at once share one fetch."""
        key = avatar_id, variant
        if avatar := self._kept.get(key):
            self.keep(avatar, variant)
            return avatar
        if key not in self._fetching:
            fetch = partial(fetch_avatar, booth, avatar_id, _PATIENCE_S, variant=variant)
            self._fetching[key] = asyncio.wrap_future(self._threads.submit(fetch))
            self._fetching[key].add_done_callback(partial(self._fetched, key))
        return await asyncio.shield(self._fetching[key])

    async def preview(self, booth: Booth, avatar_id: str) -> bytes | None:
        fetch = self._threads.submit(fetch_preview, booth, avatar_id, _PATIENCE_S)
        return await asyncio.wrap_future(fetch)

    def keep(self, avatar: Avatar, variant: Variant) -> None:
        if VARIANT_ERROR in avatar.metadata:
            return
        self._kept.pop((avatar.id, variant), None)
        self._kept[avatar.id, variant] = avatar
        while sum(len(each.view) for each in self._kept.values()) > BUDGET_BYTES:
            del self._kept[next(iter(self._kept))]

    def drop(self, avatar_id: str) -> None:
        """It has been replaced or forgotten, and so has whatever is on its way."""
        self._kept = {key: each for key, each in self._kept.items() if key[0] != avatar_id}
        self._fetching = {key: each for key, each in self._fetching.items() if key[0] != avatar_id}

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _fetched(self, key: _Key, fetch: asyncio.Future[Avatar | None]) -> None:
        avatar = None if fetch.cancelled() or fetch.exception() else fetch.result()
        if self._fetching.get(key) is fetch:
            del self._fetching[key]
            if avatar:
                self.keep(avatar, key[1])
