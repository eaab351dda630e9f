"""The console's routes, put together."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from capturectl.calibrating.guided import GuidedCalibration
from capturectl.console.bodies import explain_errors
from capturectl.console.calibrating import CalibrationRoutes
from capturectl.console.depth import DepthRoutes
from capturectl.console.live import LiveRoutes
from capturectl.console.monitoring import MonitoringRoutes
from capturectl.console.takes import TakeRoutes
from capturectl.daemon.booth import Booth
from capturectl.web.guard import Guard
from capturectl.web.listener import listening
from capturectl.web.pages import STATIC, page_routes

_PAGES = STATIC / "console"
_LARGEST_BODY_BYTES = 16 * 1024

log = logging.getLogger(__name__)


@asynccontextmanager
async def serve(booth: Booth) -> AsyncIterator[None]:
    """Listen two ports above the booth's own until the block ends."""
    settings = booth.config.console
    guided = GuidedCalibration(booth, on_change=booth.changes.announce)
    live = LiveRoutes(booth, guided, _PAGES)
    app = web.Application(middlewares=[explain_errors], client_max_size=_LARGEST_BODY_BYTES)
    app.add_routes(
        [
            *live.routes(),
            *TakeRoutes(booth).routes(),
            *DepthRoutes(booth).routes(),
            *CalibrationRoutes(booth, guided).routes(),
            *MonitoringRoutes(booth).routes(),
            *page_routes(_PAGES, {"/": "index.html", "/guest": "guest.html"}),
        ]
    )
    guard = Guard(settings.bind, settings.token, settings.hosts)
    try:
        async with listening(app, guard, booth.config.network.port + 2) as url:
            log.info("The console is at %s", url)
            try:
                yield
            finally:
                live.hang_up()
    finally:
        await guided.cancel()
