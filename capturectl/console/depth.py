"""The live depth view. The sensor is read only while a page asks, and never during a take."""

import asyncio
import json
import math
import time

from aiohttp import web

from capturectl.console.pose_guide import PoseView, look_at
from capturectl.daemon.booth import Booth
from capturectl.store import State

_FRESH_S = 0.1  # however many pages watch, they share one frame for this long


class DepthRoutes:
    def __init__(self, booth: Booth) -> None:
        self._booth = booth
        self._turn = asyncio.Lock()
        self._view: PoseView | None = None
        self._seen = -math.inf

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/depth", self._send_frame)]

    async def _send_frame(self, request: web.Request) -> web.Response:
        async with self._turn:
            if time.monotonic() - self._seen >= _FRESH_S:
                self._view, self._seen = await self._look(), time.monotonic()
        if self._view is None:
            return web.Response(status=204)
        headers = {"X-Pose": json.dumps(self._view.pose)}
        return web.Response(body=self._view.jpeg, content_type="image/jpeg", headers=headers)

    async def _look(self) -> PoseView | None:
        if self._take_is_under_way() or (depth := await self._booth.depth_frame()) is None:
            return None
        measuring = self._booth.next_guest.options.height_m is None
        return await asyncio.to_thread(look_at, depth, self._booth.calibration, measuring)

    def _take_is_under_way(self) -> bool:
        """The fit wants every core."""
        fitting = self._booth.store.summary().counts.get(State.FITTING)
        return bool(fitting) or self._booth.state()["phase"] == "shooting"
