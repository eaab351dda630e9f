"""The room's web server, and the thread that follows the booths for it."""

import asyncio
import logging
import ssl
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from aiohttp import WSCloseCode, WSMsgType, web

from animation.data import load_table
from boothkit.errors import BoothError, InputError
from capturectl.client import Assignment, Avatar, Booth, Removal, Subscriber, fetch_avatar
from capturectl.room.guest import Guest
from capturectl.room.requests import LONGEST_SPEECH, MOST_BYTES, parse_request
from capturectl.room.room import Room
from capturectl.room.visitor import Visitor
from capturectl.web.guard import Guard
from capturectl.web.listener import listening
from capturectl.web.notices import refusal
from capturectl.web.pages import STATIC, page_routes

log = logging.getLogger(__name__)

_POLL_S = 0.25
_FETCH_S = 10.0
_ANNOUNCE_S = 2.0  # so that a page can tell a dead link from a quiet room
_PING_S = 8.0  # how soon a headset that was switched off gives up its avatar
_MOST_VISITORS = 64
_TYPES = {"glb": "model/gltf-binary", "json": "application/json", "wav": "audio/wav"}
_ROOM = web.AppKey("room", Room)


async def serve(
    subscriber: Subscriber,
    booths: Sequence[Booth],
    places: int,
    guard: Guard,
    port: int,
    tls: ssl.SSLContext | None,
    on_ready: Callable[[str], None],
) -> None:
    """Until it is cancelled. It closes the subscriber."""
    app, stop = web.Application(), threading.Event()
    app[_ROOM] = room = Room(places, lambda names: setattr(subscriber, "stations", names))
    app.add_routes(
        [
            web.get("/api/live", _live),
            web.get("/api/guests/{key}/{file}", _file),
            *page_routes(STATIC / "room", {"/": "index.html"}),
        ]
    )
    loop = asyncio.get_running_loop()
    following = loop.run_in_executor(None, _follow, subscriber, booths, room, loop, stop)
    try:
        async with listening(app, guard, port, tls) as url:
            on_ready(url)
            while not (await asyncio.wait([following], timeout=_ANNOUNCE_S))[0]:
                room.announce()
    finally:
        stop.set()
        await following


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if not certificate:
        if key:
            raise InputError("There is a --tls-key but no --tls-cert.", "Give both.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        reason = "they are not a pair" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"Cannot use the certificate {certificate} with the key in {key or 'it'}: {reason}.",
            "Give PEM files, and a key with no passphrase. docs/room.md shows how to make them.",
        ) from None
    return context


def _follow(
    subscriber: Subscriber,
    booths: Sequence[Booth],
    room: Room,
    loop: asyncio.AbstractEventLoop,
    stop: threading.Event,
) -> None:
    def admit(avatar: Avatar) -> None:
        try:
            loop.call_soon_threadsafe(room.admit, Guest.of(avatar))
        except BoothError as error:
            log.warning("%s", error)
            loop.call_soon_threadsafe(room.dismiss, avatar.id)  # it replaces any older

    reported: dict[str, str] = {}
    with subscriber:
        while not stop.is_set():
            match event := subscriber.receive(_POLL_S):
                case Avatar():
                    admit(event)
                case Removal(id=guest_id):
                    loop.call_soon_threadsafe(room.dismiss, guest_id)
                case Assignment(id=guest_id):
                    # The guest may have made way for later ones, or be of another group.
                    is_absent = guest_id not in room.guests
                    if guest_id and is_absent and (avatar := _fetched(booths, guest_id)):
                        admit(avatar)
                    loop.call_soon_threadsafe(room.assign, event)
            problems = {address: problem.text for address, problem in subscriber.problems.items()}
            if problems != reported:
                loop.call_soon_threadsafe(room.report, reported := problems)


def _fetched(booths: Sequence[Booth], guest_id: str) -> Avatar | None:
    for booth in booths:
        with suppress(BoothError):  # out of reach, as the page already says
            if avatar := fetch_avatar(booth, guest_id, _FETCH_S):
                return avatar
    return None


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
