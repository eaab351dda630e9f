"""Making takes, deciding on them and fetching their files."""

import asyncio
from contextlib import suppress
from typing import Any

from aiohttp import web

from capturectl.console.bodies import Adjustment, Shot, from_json
from capturectl.console.choices import choices_of, chosen_options
from capturectl.daemon.booth import Booth
from capturectl.store import Store, Take, UnknownTakeError

_FILE_TYPES = {
    "avatar.glb": "model/gltf-binary",
    "preview.png": "image/png",
    "landmarks.jpg": "image/jpeg",
}


class TakeRoutes:
    def __init__(self, booth: Booth) -> None:
        self._booth, self._store = booth, booth.store

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/takes", self._shoot),
            web.get("/api/takes/{id}", self._get),
            web.patch("/api/takes/{id}", self._adjust),
            web.delete("/api/takes/{id}", self._discard),
            web.post("/api/takes/{id}/accept", self._accept),
            web.post("/api/takes/{id}/approve", self._approve),
            web.post("/api/takes/{id}/fallback", self._fall_back),
            web.get("/api/takes/{id}/files/{name}", self._send_file),
        ]

    async def _shoot(self, request: web.Request) -> web.Response:
        shot = await from_json(request, Shot)
        take = await self._booth.snap(retake=shot.retake, countdown_s=shot.countdown_s)
        return self._reply(take)

    async def _get(self, request: web.Request) -> web.Response:
        return self._reply(self._store.take(request.match_info["id"]))

    async def _adjust(self, request: web.Request) -> web.Response:
        change = await from_json(request, Adjustment)
        options = change.model_dump(exclude_unset=True, exclude={"choices"})
        options |= chosen_options(change.choices)
        return self._reply(await self._booth.refit(request.match_info["id"], **options))

    async def _discard(self, request: web.Request) -> web.Response:
        await self._booth.discard(request.match_info["id"])
        return web.Response(status=204)

    async def _accept(self, request: web.Request) -> web.Response:
        return self._reply(await self._booth.accept(request.match_info["id"]))

    async def _approve(self, request: web.Request) -> web.Response:
        return self._reply(await self._booth.approve(request.match_info["id"]))

    async def _fall_back(self, request: web.Request) -> web.Response:
        """A new take for the same guest, which needs no photographs: the misted visor."""
        return self._reply(await self._booth.preset(retake=request.match_info["id"]))

    async def _send_file(self, request: web.Request) -> web.Response:
        return await send_file(self._store, request.match_info["id"], request.match_info["name"])

    def _reply(self, take: Take) -> web.Response:
        return web.json_response(describe_in_full(self._store, take))


async def send_file(store: Store, take_id: str, name: str, approved: bool = False) -> web.Response:
    """Only once it has been checked against its checksum."""
    if name not in _FILE_TYPES:
        raise web.HTTPNotFound
    if (data := await asyncio.to_thread(store.read, take_id, name, approved=approved)) is None:
        raise web.HTTPNotFound
    return web.Response(body=data, content_type=_FILE_TYPES[name])


def describe_in_full(store: Store, take: Take) -> dict[str, Any]:
    """With its guest's station, and all of their takes, oldest first."""
    guest = store.guest(take.id)
    takes = [{"id": t.id, "state": t.state, "current": t.current} for t in reversed(guest.takes)]
    return describe(store, take) | {"takes": takes, "station": guest.station}


def describe(store: Store, take: Take) -> dict[str, Any]:
    """The take with the addresses of the files that it has, which change when the files do."""
    files = {}
    for name in _FILE_TYPES:
        with suppress(UnknownTakeError, FileNotFoundError):  # erased meanwhile
            if path := store.file(take.id, name):
                files[name] = f"api/takes/{take.id}/files/{name}?v={path.stat().st_mtime_ns}"
    return take.as_json() | {"files": files, "choices": choices_of(take.options)}
