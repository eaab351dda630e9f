"""The console's routes, put together."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web

from capturectl.calibrating.guided import GuidedCalibration
from capturectl.console.bodies import explain_errors
from capturectl.console.calibrating import CalibrationRoutes
from capturectl.console.depth import DepthRoutes
from capturectl.console.guest_screen import GuestScreenRoutes
from capturectl.console.guests import GuestRoutes
from capturectl.console.languages import Language, load_languages
from capturectl.console.live import LiveRoutes
from capturectl.console.monitoring import MonitoringRoutes
from capturectl.console.take_home import PREFIX, take_home_app, take_home_guard
from capturectl.console.takes import TakeRoutes
from capturectl.daemon.booth import Booth
from capturectl.web.guard import Guard
from capturectl.web.listener import listening
from capturectl.web.pages import STATIC, page_routes

_PAGES = STATIC / "console"
_LARGEST_BODY_BYTES = 64 * 1024  # a party of hundreds

log = logging.getLogger(__name__)


@asynccontextmanager
async def serve(booth: Booth) -> AsyncIterator[None]:
    """Serve the console and the take-home page, if they are enabled, until the block ends."""
    config = booth.config
    languages = load_languages(config.console.languages_dir, config.console.language)
    async with AsyncExitStack() as servers:
        if config.share.enabled and config.share.port:
            app = web.Application()
            app.add_subapp(PREFIX, take_home_app(booth, languages))
            await servers.enter_async_context(
                listening(app, take_home_guard(booth), config.share.port)
            )
            log.info("Take-home links begin %s", config.share_url)
        if config.console.enabled:
            await servers.enter_async_context(_console(booth, languages))
        yield


@asynccontextmanager
async def _console(booth: Booth, languages: dict[str, Language]) -> AsyncIterator[None]:
    """Two ports above the booth's own."""
    settings, share = booth.config.console, booth.config.share
    guided = GuidedCalibration(booth, on_change=booth.changes.announce)
    live = LiveRoutes(booth, guided, _PAGES)
    app = web.Application(middlewares=[explain_errors], client_max_size=_LARGEST_BODY_BYTES)
    app.add_routes(
        [
            *live.routes(),
            *GuestRoutes(booth).routes(),
            *TakeRoutes(booth).routes(),
            *DepthRoutes(booth).routes(),
            *GuestScreenRoutes(languages).routes(),
            *CalibrationRoutes(booth, guided).routes(),
            *MonitoringRoutes(booth).routes(),
            *page_routes(_PAGES, {"/": "index.html", "/guest": "guest.html"}),
        ]
    )
    if share.enabled and not share.port:
        take_home = take_home_app(booth, languages)
        take_home_guard(booth).protect(take_home)
        app.add_subapp(PREFIX, take_home)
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
