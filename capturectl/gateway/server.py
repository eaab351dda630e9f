"""The gateway's routes, as docs/gateway.md specifies them."""

import asyncio
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from ssl import SSLContext

from aiohttp import web

from boothkit.errors import BoothError, InputError
from capturectl import wire
from capturectl.client import Booth, Variant
from capturectl.gateway.feed import Feed, Json
from capturectl.gateway.files import Files
from capturectl.web.guard import Guard
from capturectl.web.listener import listening
from capturectl.web.notices import refusal

MOST_LISTENERS = 256

_HEARTBEAT_S = 2.0
_PING_S = 10.0
_CURSOR = re.compile(r"([0-9a-z-]{1,64}):(\d{1,16})", re.ASCII)
_FLAGS = {"": True, "1": True, "true": True, "0": False, "false": False}


class Gateway:
    def __init__(self, booths: Sequence[Booth], groups: Sequence[str], variant: Variant) -> None:
        self._variant = variant
        self._files = Files()
        self._feeds = [Feed(booth, groups, variant, self._files, self._wake) for booth in booths]
        self._listeners: set[asyncio.Event] = set()
        self._stations: Counter[str] = Counter()

    async def serve(
        self, guard: Guard, port: int, tls: SSLContext | None, on_ready: Callable[[str], None]
    ) -> None:
        """Until it is cancelled."""
        app, loop, stop = web.Application(), asyncio.get_running_loop(), threading.Event()
        app.router.add_get("/avatars", self._list)
        app.router.add_get("/events", self._events)
        app.router.add_get("/{id}.{kind:glb|vrm|json|png}", self._file)
        with closing(self._files), ThreadPoolExecutor(len(self._feeds), "follow") as threads:
            following = [loop.run_in_executor(threads, f.follow, loop, stop) for f in self._feeds]
            try:
                async with listening(app, guard, port, tls) as url:
                    on_ready(url)
                    await asyncio.gather(*following)
            finally:
                stop.set()

    def _wake(self) -> None:
        for listener in self._listeners:
            listener.set()

    def _problems(self) -> dict[str, str]:
        return {feed.booth.address: feed.problem for feed in self._feeds if feed.problem}

    async def _list(self, request: web.Request) -> web.Response:
        avatars = [avatar for feed in self._feeds for avatar in feed.avatars()]
        return web.json_response({"avatars": avatars, "problems": self._problems()})

    async def _file(self, request: web.Request) -> web.Response:
        try:
            variant = self._variant_asked(request)
        except InputError as error:
            return refusal(request, 400, error.cause, error.remedy)
        avatar_id, kind = request.match_info["id"], request.match_info["kind"]
        try:
            response = await self._response(avatar_id, kind, variant)
        except BoothError as error:
            return refusal(request, 502, error.cause, error.remedy)
        if response is None or not self._holder(avatar_id):  # forgotten while it was fetched
            return refusal(request, 404, "There is no such avatar.", "It may have been forgotten.")
        return response

    async def _response(self, avatar_id: str, kind: str, variant: Variant) -> web.Response | None:
        if (feed := self._holder(avatar_id)) is None:
            return None
        if kind == "json":
            return web.json_response(feed.events[avatar_id])
        if kind == "png":
            png = await self._files.preview(feed.booth, avatar_id)
            return web.Response(body=png, content_type="image/png") if png else None
        avatar = await self._files.avatar(feed.booth, avatar_id, variant)
        return web.Response(body=avatar.view, content_type="model/gltf-binary") if avatar else None

    def _holder(self, avatar_id: str) -> Feed | None:
        live = (f for f in self._feeds if f.events.get(avatar_id, {}).get("type") == "avatar")
        return next(live, None)

    def _variant_asked(self, request: web.Request) -> Variant:
        """Other parameters are ignored: code for Ready Player Me adds its own."""
        query = request.query
        asked: Json = {name: query[name] for name in ("rig", "detail") if name in query}
        if (dense := query.get("dense_morphs")) is not None:
            asked["dense_morphs"] = _FLAGS.get(dense.lower(), dense)
        return replace(self._variant, **asked)

    async def _events(self, request: web.Request) -> web.StreamResponse:
        try:
            cursors = _cursors(request.query.get("after", ""))
            station = wire.clean_label(request.query.get("station", ""), "station's name")
        except InputError as error:
            return refusal(request, 400, error.cause, error.remedy)
        stations = set(self._stations) | {station} - {""}
        if len(self._listeners) >= MOST_LISTENERS or len(stations) > wire.MAX_GROUPS:
            return refusal(request, 503, "The gateway is full.", "Run a second one.")
        socket = web.WebSocketResponse(heartbeat=_PING_S, max_msg_size=1024, compress=False)
        with self._listening(station) as changed:
            await socket.prepare(request)
            sending = asyncio.create_task(self._send(socket, changed, cursors, station))
            try:
                async for _ in socket:  # reading is what answers pings and notices a close
                    pass
            finally:
                sending.cancel()
        return socket

    @contextmanager
    def _listening(self, station: str) -> Iterator[asyncio.Event]:
        changed, own = asyncio.Event(), Counter([station] if station else [])
        self._listeners.add(changed)
        self._stand_for(self._stations + own)
        try:
            yield changed
        finally:
            self._listeners.remove(changed)
            self._stand_for(self._stations - own)

    def _stand_for(self, stations: Counter[str]) -> None:
        self._stations = stations
        for feed in self._feeds:
            feed.stations = tuple(stations)

    async def _send(
        self,
        socket: web.WebSocketResponse,
        changed: asyncio.Event,
        cursors: dict[str, int],
        station: str,
    ) -> None:
        """There is no queue: a slow listener is sent whatever is the latest when it is ready."""
        told: dict[tuple[Feed, str], object] = {}
        with suppress(ConnectionError):
            while True:
                changed.clear()
                for feed in self._feeds:
                    for message in _news(feed, cursors, station, told):
                        await socket.send_json(message)
                try:
                    await asyncio.wait_for(changed.wait(), _HEARTBEAT_S)
                except TimeoutError:
                    await socket.send_json({"type": "heartbeat", "problems": self._problems()})


def _news(
    feed: Feed, cursors: dict[str, int], station: str, told: dict[tuple[Feed, str], object]
) -> list[Json]:
    """What a listener has yet to hear of one booth. `cursors` and `told` then count it as heard."""
    news = feed.since(cursors)
    cursors |= {event["booth"]: event["seq"] for event in news}
    if (booth := feed.caught_up_with) and told.get((feed, "caught_up")) != booth:
        told[feed, "caught_up"] = booth
        news.append({"type": "caught_up", "booth": booth, "ids": [a["id"] for a in feed.avatars()]})
    if (assignment := feed.assignments.get(station)) and told.get((feed, "sent")) != assignment:
        told[feed, "sent"] = assignment
        news.append(assignment)
    return news


def _cursors(text: str) -> dict[str, int]:
    matches = [_CURSOR.fullmatch(each) for each in text.split(",") if each]
    if not all(matches):
        raise InputError("`after` is not a cursor.", "Give BOOTH:SEQ, with commas between booths.")
    return {match[1]: int(match[2]) for match in matches if match}
