"""The booth's state, pushed to every open page."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from aiohttp import web

from capturectl.calibrating.guided import GuidedCalibration
from capturectl.console.calibrating import guided_state, report_path
from capturectl.console.choices import MENUS, choices_of
from capturectl.console.takes import describe_in_full
from capturectl.daemon.booth import Booth
from capturectl.daemon.waiting import first_of, is_set_within
from capturectl.store import UnknownTakeError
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
        return [web.get("/api/live", self._follow)]

    def hang_up(self) -> None:
        self._closing.set()

    def _state(self) -> dict[str, Any]:
        booth = self._booth
        state = booth.state()
        return state | {
            "last_take": self._last_take(),
            "guest": state["guest"]
            | {"choices": choices_of(FitOptions(**state["guest"]["options"]))},
            "menus": MENUS,
            "can_share": bool(booth.config.share_url),
            "language": booth.config.console.language,
            "guided": guided_state(self._guided),
            "has_report": report_path(booth).exists(),
            "default_countdown_s": booth.config.capture.countdown_s,
            "pages_built": self._pages_built,
            "now": time.time(),  # a tablet's own clock may be anything
        }

    def _last_take(self) -> dict[str, Any] | None:
        with suppress(UnknownTakeError):  # forgotten this instant
            for take in self._booth.store.takes(limit=1):
                return describe_in_full(self._booth.store, take)
        return None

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


async def _until_closed(socket: web.WebSocketResponse) -> None:
    async for _ in socket:
        pass
