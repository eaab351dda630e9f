"""The page that a guest takes home. Its link is its only key, and opens nothing else."""

import asyncio
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from boothkit.errors import BoothError
from capturectl.console.languages import Language
from capturectl.console.takes import send_file
from capturectl.daemon.booth import Booth
from capturectl.store import Guest
from capturectl.web.guard import Guard
from capturectl.web.notices import refusal
from capturectl.web.pages import STATIC, page_routes
from capturectl.web.rate_limit import RateLimit, client_of

PREFIX = "/t/"

# In requests. A visit with every download costs about 30, and phones may share an address.
_BURST, _PER_SECOND = 200, 4
_FILE_COST = 4
_WRONG_LINK_COST = 10
_LINK = r"/{token:[\w-]+}"


def take_home_app(booth: Booth, languages: dict[str, Language]) -> web.Application:
    """To be mounted at `PREFIX`."""
    routes = _Routes(booth, languages)
    app = web.Application(middlewares=[routes.limit], client_max_size=1024)
    app.add_routes(
        [
            web.get("/languages.json", routes.send_languages),
            *page_routes(STATIC / "takehome", {_LINK: "index.html"}),
            web.get(_LINK + "/guest.json", routes.describe),
            web.get(_LINK + r"/{name:avatar\.glb|avatar\.vrm|preview\.png}", routes.send_file),
            web.delete(_LINK, routes.erase),
        ]
    )
    return app


def take_home_guard(booth: Booth) -> Guard:
    share, console = booth.config.share, booth.config.console
    bind, hosts = (share.bind, []) if share.port else (console.bind, console.hosts)
    return Guard(bind, hosts=[*hosts, urlsplit(share.url).netloc], public=True)


class _Routes:
    def __init__(self, booth: Booth, languages: dict[str, Language]) -> None:
        self._booth = booth
        self._languages = {
            code: {"name": each["name"], "take_home": each["take_home"]}
            for code, each in languages.items()
        }
        self._rate = RateLimit(_BURST, _PER_SECOND)

    @web.middleware
    async def limit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """It also keeps the booth's own messages, which name takes and paths, from the public."""
        client = client_of(request)
        if wait_s := self._rate.wait_s(client):
            response = refusal(request, 429, "There are too many requests.", "Wait a minute.")
            response.headers["Retry-After"] = str(wait_s)
            return response
        self._rate.charge(client, _FILE_COST if "name" in request.match_info else 1)
        try:
            return await handler(request)
        except web.HTTPNotFound:
            return refusal(request, 404, "There is nothing here.", "The link may have expired.")
        except BoothError:
            return refusal(request, 503, "The booth cannot do that now.", "Ask the staff.")

    async def send_languages(self, request: web.Request) -> web.Response:
        return web.json_response(self._languages)

    async def describe(self, request: web.Request) -> web.Response:
        guest = self._guest(request)
        expires = self._booth.store.share_expiry(request.match_info["token"])
        # It is drawn once the booth has a moment, which on a busy evening can be a while.
        picture = guest.current and self._booth.store.file(guest.current.id, "preview.png")
        return web.json_response(
            {"name": guest.name, "expires": expires, "has_picture": bool(picture)}
        )

    async def send_file(self, request: web.Request) -> web.Response:
        if not (take := self._guest(request).current):
            raise web.HTTPNotFound
        name = request.match_info["name"].replace(".vrm", ".glb")  # one file is both
        return await send_file(self._booth.store, take.id, name, approved=True)

    async def erase(self, request: web.Request) -> web.Response:
        await asyncio.shield(self._booth.forget(self._guest(request).id))
        return web.Response(status=204)

    def _guest(self, request: web.Request) -> Guest:
        if guest := self._booth.store.shared(request.match_info["token"]):
            return guest
        self._rate.charge(client_of(request), _WRONG_LINK_COST)
        raise web.HTTPNotFound
