"""The console's rules, widened for programs: named sites may ask, with the token in the address."""

import re
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler

from boothkit.errors import InputError
from capturectl.web.guard import Guard

_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://[^/\s*?#@]+")
_DEFAULT_PORT = re.compile(r"^(http://.*):80$|^(https://.*):443$")


class GatewayGuard(Guard):
    """A model loader or a browser's WebSocket takes only a URL, and keeps no cookie."""

    def __init__(self, bind: str, token: str, hosts: Iterable[str], origins: Iterable[str]) -> None:
        super().__init__(bind, token, hosts)
        self._origins = set(map(_origin, origins))

    def protect(self, app: web.Application) -> None:
        app.on_response_prepare.append(self._allow_reading)
        super().protect(app)
        app.middlewares.insert(0, self._translate)

    @web.middleware
    async def _translate(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Into a request that the console's rules judge as it should be judged."""
        headers = request.headers.copy()
        if headers.get("Origin") in self._origins:
            if request.method == "OPTIONS":  # a preflight carries no token, and learns nothing
                allowed = {"Access-Control-Allow-Headers": "Authorization"}
                return web.Response(status=204, headers=allowed)
            for name in ("Origin", "Sec-Fetch-Site"):
                headers.popall(name, None)
        if token := request.query.get("token"):
            headers["Authorization"] = f"Bearer {token}"
        url = request.rel_url.without_query_params("token")
        return await handler(request.clone(headers=headers, rel_url=url))

    async def _allow_reading(self, request: web.Request, response: web.StreamResponse) -> None:
        if (origin := request.headers.get("Origin", "")) in self._origins:
            response.headers["Access-Control-Allow-Origin"] = origin


def _origin(text: str) -> str:
    """As a browser spells it."""
    origin = _DEFAULT_PORT.sub(r"\1\2", text.strip().lower().removesuffix("/"))
    if not _ORIGIN.fullmatch(origin):
        raise InputError(
            f"{text!r} is not a site's origin.",
            "Give its scheme, name and any port, such as http://localhost:5173.",
        )
    return origin
