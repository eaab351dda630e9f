"""Making takes, deciding on them and fetching their files."""

import asyncio
import itertools
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from aiohttp import web

from capturectl.console.bodies import (
    Adjustment,
    GalleryPage,
    Shot,
    from_json,
    from_query,
    outfit_options,
)
from capturectl.daemon.booth import Booth
from capturectl.store import Store, Take, UnknownTakeError

_FILE_TYPES = {
    "avatar.glb": "model/gltf-binary",
    "preview.png": "image/png",
    "landmarks.jpg": "image/jpeg",
}
_BATCH = 101


class TakeRoutes:
    def __init__(self, booth: Booth) -> None:
        self._booth, self._store = booth, booth.store

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/takes", self._list),
            web.post("/api/takes", self._shoot),
            web.get("/api/takes/{id}", self._get),
            web.patch("/api/takes/{id}", self._adjust),
            web.delete("/api/takes/{id}", self._forget),
            web.post("/api/takes/{id}/accept", self._accept),
            web.post("/api/takes/{id}/approve", self._approve),
            web.post("/api/takes/{id}/fallback", self._fall_back),
            web.get("/api/takes/{id}/files/{name}", self._send_file),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        page = from_query(request, GalleryPage)
        return web.json_response(await asyncio.to_thread(_gallery, self._store, page))

    async def _shoot(self, request: web.Request) -> web.Response:
        shot = await from_json(request, Shot)
        take = await self._booth.snap(shot.name, shot.group, countdown_s=shot.countdown_s)
        return self._reply(take)

    async def _get(self, request: web.Request) -> web.Response:
        return self._reply(self._store.take(request.match_info["id"]))

    async def _adjust(self, request: web.Request) -> web.Response:
        change = await from_json(request, Adjustment)
        options = change.model_dump(exclude_unset=True, exclude={"outfit"})
        options |= outfit_options(change.outfit)
        return self._reply(await self._booth.refit(request.match_info["id"], **options))

    async def _forget(self, request: web.Request) -> web.Response:
        await self._booth.forget(request.match_info["id"])
        return web.Response(status=204)

    async def _accept(self, request: web.Request) -> web.Response:
        return self._reply(await self._booth.accept(request.match_info["id"]))

    async def _approve(self, request: web.Request) -> web.Response:
        return self._reply(await self._booth.approve(request.match_info["id"]))

    async def _fall_back(self, request: web.Request) -> web.Response:
        """A new take for the same guest, which needs no photographs: the misted visor."""
        take = self._store.take(request.match_info["id"])
        return self._reply(await self._booth.preset(take.name, take.group))

    async def _send_file(self, request: web.Request) -> web.FileResponse:
        name = request.match_info["name"]
        path = self._store.file(request.match_info["id"], name) if name in _FILE_TYPES else None
        if path is None:
            raise web.HTTPNotFound
        return web.FileResponse(path, headers={"Content-Type": _FILE_TYPES[name]})

    def _reply(self, take: Take) -> web.Response:
        return web.json_response(describe(self._store, take))


def describe(store: Store, take: Take) -> dict[str, Any]:
    """The take with the addresses of the files that it has, which change when the files do."""
    files = {}
    for name in _FILE_TYPES:
        with suppress(UnknownTakeError, FileNotFoundError):  # erased meanwhile
            if path := store.file(take.id, name):
                files[name] = f"api/takes/{take.id}/files/{name}?v={path.stat().st_mtime_ns}"
    return take.as_json() | {"files": files}


def _gallery(store: Store, page: GalleryPage) -> dict[str, Any]:
    words = _plain(page.search).split()

    def matches(take: Take) -> bool:
        label = _plain(f"{take.name} {take.group} {take.id}")
        return all(word in label for word in words)

    found = list(itertools.islice(filter(matches, _takes(store, page.before)), page.limit + 1))
    takes = [describe(store, take) for take in found[: page.limit]]
    return {"takes": takes, "more": len(found) > page.limit}


def _takes(store: Store, before: str | None) -> Iterator[Take]:
    while batch := store.takes(_BATCH, before):
        yield from batch
        before = batch[-1].id


def _plain(text: str) -> str:
    """Without capitals or accents, so that "zoe" finds Zoë."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
