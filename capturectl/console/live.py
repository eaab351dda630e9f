"""The booth's state, pushed to every open page, and who is next in the booth."""

import asyncio
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from aiohttp import web

from capturectl.calibrating.guided import GuidedCalibration
from capturectl.console.bodies import GuestChange, from_json, outfit_options
from capturectl.console.calibrating import report_path
from capturectl.console.takes import describe
from capturectl.daemon.booth import Booth
from capturectl.daemon.waiting import first_of, is_set_within
from fitting.options import FitOptions

_GATHER_S = 0.04  # a burst of changes is sent as one, after the work that caused it
_KEEP_ALIVE_S = 2.0
_PING_S = 20.0
_GOODBYE_S = 0.1  # an open page must not hold up the daemon's stop


class LiveRoutes:
    def __init__(self, booth: Booth, guided: GuidedCalibration, pages: Path) -> None:
        self._booth, self._guided = booth, guided
        # A screen that stays open through an upgrade reloads when this changes.
        self._pages_built = max((path.stat().st_mtime for path in pages.glob("*")), default=0)
        self._closing = asyncio.Event()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/live", self._follow),
            web.patch("/api/guest", self._change_guest),
        ]

    def hang_up(self) -> None:
        self._closing.set()

    def _state(self) -> dict[str, Any]:
        booth = self._booth
        latest = booth.store.takes(limit=1)
        return booth.state() | {
            "last_take": describe(booth.store, latest[0]) if latest else None,
            "guided": self._guided.state,
            "has_report": report_path(booth).exists(),
            "default_countdown_s": booth.config.capture.countdown_s,
            "pages_built": self._pages_built,
            "now": time.time(),  # a tablet's own clock may be anything
        }

    async def _follow(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(
            timeout=_GOODBYE_S, heartbeat=_PING_S, compress=False, max_msg_size=1024
        )
        await socket.prepare(request)
        with suppress(ConnectionError):
            await first_of(self._send_states(socket), _until_closed(socket), self._closing.wait())
        return socket

    async def _send_states(self, socket: web.WebSocketResponse) -> NoReturn:
        """Nothing is queued: a slow page gets the newest state when it is ready for one."""
        while True:
            changed = self._booth.changes.upcoming()
            await socket.send_json(self._state())
            await is_set_within(changed, _KEEP_ALIVE_S)
            await asyncio.sleep(_GATHER_S)

    async def _change_guest(self, request: web.Request) -> web.Response:
        change = await from_json(request, GuestChange)
        guest = self._booth.state()["guest"]
        self._booth.set_guest(
            guest["name"] if change.name is None else change.name,
            guest["group"] if change.group is None else change.group,
            replace(FitOptions(**guest["options"]), **outfit_options(change.outfit)),
        )
        return web.json_response(self._booth.state()["guest"])


async def _until_closed(socket: web.WebSocketResponse) -> None:
    async for _ in socket:
        pass
