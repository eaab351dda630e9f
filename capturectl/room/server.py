"""The room's web server."""

import asyncio
import ssl
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress

from aiohttp import WSCloseCode, WSMsgType, web

from animation.data import load_table
from boothkit.errors import BoothError
from capturectl.room.following import Follower
from capturectl.room.requests import LONGEST_SPEECH, MOST_BYTES, parse_request
from capturectl.room.room import Room
from capturectl.room.visitor import Visitor
from capturectl.room.vmc import tracking
from capturectl.web.guard import Guard
from capturectl.web.listener import listening
from capturectl.web.notices import refusal
from capturectl.web.pages import STATIC, page_routes

_ANNOUNCE_S = 2.0  # so that a page can tell a dead link from a quiet room
_PING_S = 8.0  # how soon a headset that was switched off gives up its avatar
_MOST_VISITORS = 64
_TYPES = {"glb": "model/gltf-binary", "json": "application/json", "wav": "audio/wav"}
_ROOM = web.AppKey("room", Room)


async def serve(
    room: Room,
    follower: Follower,
    guard: Guard,
    port: int,
    tls: ssl.SSLContext | None,
    trackers: Sequence[tuple[str, int]],
    on_ready: Callable[[str], None],
) -> None:
    """Until it is cancelled. `trackers` are the addresses on which to listen for VMC."""
    app = web.Application()
    app[_ROOM] = room
    app.add_routes(
        [
            web.get("/api/live", _live),
            web.get("/api/guests/{key}/{file}", _file),
            *page_routes(STATIC / "room", {"/": "index.html"}),
        ]
    )
    loop = asyncio.get_running_loop()
    following = loop.run_in_executor(None, follower.follow, room, loop)
    try:
        async with AsyncExitStack() as listeners:
            for address in trackers:
                tracker = await listeners.enter_async_context(tracking(*address, room.move))
                room.trackers.append(tracker.port)
            on_ready(await listeners.enter_async_context(listening(app, guard, port, tls)))
            while not (await asyncio.wait([following], timeout=_ANNOUNCE_S))[0]:
                room.announce()
    finally:
        follower.stop.set()
        await following


async def _file(request: web.Request) -> web.Response:
    key, name = request.match_info["key"], request.match_info["file"]
    for guest in request.app[_ROOM].guests.values():
        if guest.key == key and name in guest.files:
            return web.Response(body=guest.files[name], content_type=_TYPES[name.split(".")[1]])
    return refusal(request, 404, "That avatar is not in the room.", "It may have been forgotten.")


async def _live(request: web.Request) -> web.StreamResponse:
    room, visitor = request.app[_ROOM], Visitor()
    if len(room.visitors) >= _MOST_VISITORS:
        return refusal(request, 503, "The room is full.", "Close it in another browser.")
    socket = web.WebSocketResponse(heartbeat=_PING_S, max_msg_size=MOST_BYTES, compress=False)
    await socket.prepare(request)
    choices = {table: list(load_table(table)) for table in ("expressions", "gestures")}
    visitor.tell({"type": "welcome", "longest_speech": LONGEST_SPEECH, **choices})
    room.enter(visitor)
    sending = asyncio.create_task(_send_news(socket, visitor))
    try:
        async for message in socket:
            if message.type != WSMsgType.TEXT:
                await socket.close(code=WSCloseCode.UNSUPPORTED_DATA)
                break
            try:
                room.handle(visitor, parse_request(message.data))
            except BoothError as error:
                visitor.refuse(error)
    finally:
        sending.cancel()
        room.leave(visitor)
    return socket


async def _send_news(socket: web.WebSocketResponse, visitor: Visitor) -> None:
    with suppress(ConnectionError):
        while True:
            await socket.send_str(await visitor.next_message())
