"""Guests: who is next and who is waiting, their answers, their names, and where they go."""

import asyncio
import ipaddress
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import segno
from aiohttp import web

from capturectl.console import bodies
from capturectl.console.bodies import from_json, from_query
from capturectl.console.choices import chosen_options
from capturectl.console.takes import describe
from capturectl.daemon.booth import Booth
from capturectl.store import Store


class GuestRoutes:
    def __init__(self, booth: Booth) -> None:
        self._booth = booth

    def routes(self) -> list[web.RouteDef]:
        return [
            web.patch("/api/next", self._change_next),
            web.put("/api/next/retake", self._call_back),
            web.put("/api/next/consent", self._answer),
            web.post("/api/queue", self._enqueue),
            web.delete("/api/queue", self._dequeue),
            web.delete(r"/api/queue/{id:\d{1,15}}", self._dequeue),
            web.post(r"/api/queue/{id:\d{1,15}}/promote", self._promote),
            web.put("/api/stations", self._send),
            web.get("/api/guests", self._list),
            web.patch("/api/guests/{id}", self._rename),
            web.delete("/api/guests/{id}", self._forget),
            web.post("/api/guests/{id}/link", self._share),
        ]

    async def _change_next(self, request: web.Request) -> web.Response:
        change = await from_json(request, bodies.NextGuest)
        options = change.model_dump(exclude_unset=True, include={"height_m"})
        options |= chosen_options(change.choices)
        await self._booth.change_next(change.name, change.group, **options)
        return web.Response(status=204)

    async def _call_back(self, request: web.Request) -> web.Response:
        await self._booth.call_back((await from_json(request, bodies.CallBack)).guest)
        return web.Response(status=204)

    async def _answer(self, request: web.Request) -> web.Response:
        given = await from_json(request, bodies.Answer)
        await self._booth.answer_consent(given.answer, given.language, by=given.by)
        return web.Response(status=204)

    async def _enqueue(self, request: web.Request) -> web.Response:
        party = await from_json(request, bodies.Party)
        await self._booth.enqueue(party.names, party.group)
        return web.Response(status=204)

    async def _dequeue(self, request: web.Request) -> web.Response:
        queued = request.match_info.get("id")
        await self._booth.dequeue(int(queued) if queued else None)
        return web.Response(status=204)

    async def _promote(self, request: web.Request) -> web.Response:
        await self._booth.promote(int(request.match_info["id"]))
        return web.Response(status=204)

    async def _send(self, request: web.Request) -> web.Response:
        sending = await from_json(request, bodies.Sending)
        await self._booth.send(sending.station, sending.guest)
        return web.Response(status=204)

    async def _list(self, request: web.Request) -> web.Response:
        page = from_query(request, bodies.GalleryPage)
        return web.json_response(await asyncio.to_thread(_gallery, self._booth.store, page))

    async def _rename(self, request: web.Request) -> web.Response:
        change = await from_json(request, bodies.Naming)
        await self._booth.rename(request.match_info["id"], change.name, change.group)
        return web.Response(status=204)

    async def _forget(self, request: web.Request) -> web.Response:
        await self._booth.forget(request.match_info["id"])
        return web.Response(status=204)

    async def _share(self, request: web.Request) -> web.Response:
        share = await asyncio.to_thread(self._booth.store.share, request.match_info["id"])
        rows = ["".join(map(str, row)) for row in segno.make_qr(share.url, error="m").matrix]
        link = {"url": share.url, "expires": share.expires, "is_local": _is_local(share.url)}
        return web.json_response(link | {"qr": rows})


def _gallery(store: Store, page: bodies.GalleryPage) -> dict[str, Any]:
    found = store.guests(page.limit + 1, page.before, search=page.search)
    cards = [
        {
            "id": guest.id,
            "takes": len(guest.takes),
            "latest": describe(store, guest.latest),
            "current": guest.current and describe(store, guest.current),
        }
        for guest in found[: page.limit]
    ]
    return {"guests": cards, "more": len(found) > page.limit}


def _is_local(url: str) -> bool:
    """Whether a phone would look for it on itself."""
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
