"""Who may ask: our own pages and programs, under a name of this machine, with the token."""

import hashlib
import hmac
import ipaddress
import socket
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from boothkit.errors import InputError
from capturectl.web.notices import refusal

MIN_TOKEN_LENGTH = 16

_SIGNED_IN_S = 365 * 24 * 3600
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; "
    # three.js reads a GLB's textures through blob: addresses.
    "img-src 'self' blob:; media-src 'self' blob:; connect-src 'self' blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"  # no string can become markup
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",  # a forgotten face must not live on in a tablet's cache
}


class Guard:
    """The rules of a server on `bind`. `hosts` are further names that it may be called by.

    A `public` one needs no token, since its own addresses are secrets.
    """

    def __init__(
        self, bind: str, token: str = "", hosts: Iterable[str] = (), *, public: bool = False
    ) -> None:
        exposed = not _is_loopback(bind)
        if exposed and not public and len(token) < MIN_TOKEN_LENGTH:
            raise InputError(
                f"Serving on {bind} needs a token of at least {MIN_TOKEN_LENGTH} characters.",
                "Make one with `openssl rand -hex 16`, or serve on 127.0.0.1.",
            )
        machine = socket.gethostname()
        own = (machine, f"{machine.partition('.')[0]}.local") if exposed else ()
        self.bind = bind
        self._token = token
        self._names = {_host_name(name) for name in (*own, *hosts)} - {""}
        # Cookies ignore ports, so other servers on this machine get this and never the token.
        self._pass = hmac.new(_bytes(token), b"capturectl cookie", hashlib.sha256).hexdigest()
        self._cookie = f"capturectl-{hashlib.sha256(self._pass.encode()).hexdigest()[:8]}"

    def protect(self, app: web.Application) -> None:
        """An application within it that has a guard of its own is left to that one."""
        app[_GUARD] = self
        app.middlewares.insert(0, self._check)
        app.on_response_prepare.append(_add_headers)

    @web.middleware
    async def _check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        innermost = request.match_info.apps[-1].get(_GUARD)
        if isinstance(innermost, Guard) and innermost is not self:
            return await handler(request)
        if not self._is_called_by_own_name(request):
            remedy = (
                "Use its IP address, or allow the name: `hosts` for the console, --host for a room."
            )
            return refusal(request, 403, "This server does not go by that name.", remedy)
        if _is_cross_site(request):
            return refusal(
                request, 403, "Other sites may not use this server.", "Open it directly."
            )
        if self._token and (offered := await _offered_token(request)) is not None:
            return self._sign_in(request, offered)
        if self._token and not self._is_signed_in(request):
            return _ask_for_token(request, "This needs a token.")
        return await handler(request)

    def _is_called_by_own_name(self, request: web.Request) -> bool:
        """Otherwise a site could point its own name at us, and read us as its own origin."""
        name = _host_name(request.headers.get("Host", ""))
        address = request.get_extra_info("sockname", (None,))[0]
        return _is_loopback(name) or name in self._names or name == address

    def _is_signed_in(self, request: web.Request) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return _same(token.strip(), self._token)
        return _same(request.cookies.get(self._cookie, ""), self._pass)

    def _sign_in(self, request: web.Request, offered: str) -> web.Response:
        if not _same(offered.strip(), self._token):
            return _ask_for_token(request, "That is not the token.")
        # One slash only: a path that starts with two would lead to another site.
        path = "/" + request.rel_url.raw_path.lstrip("/\\")
        query = request.rel_url.without_query_params("token").raw_query_string
        response = web.Response(status=303, headers={"Location": path + (query and f"?{query}")})
        response.set_cookie(
            self._cookie,
            self._pass,
            max_age=_SIGNED_IN_S,
            secure=request.secure,
            httponly=True,
            samesite="Lax",
        )
        return response


_GUARD = web.AppKey("guard", Guard)


async def _offered_token(request: web.Request) -> str | None:
    """From the sign-in form, or from a link that a kiosk opens."""
    if request.method == "GET":
        return request.query.get("token")
    is_form = request.content_type == "application/x-www-form-urlencoded"
    if is_form and "Authorization" not in request.headers:
        with suppress(ValueError, LookupError):  # not text
            return str((await request.post()).get("token", ""))
    return None


def _ask_for_token(request: web.Request, cause: str) -> web.Response:
    response = refusal(request, 401, cause, "Whoever set up the booth has it.")
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _is_cross_site(request: web.Request) -> bool:
    headers = request.headers
    if "Origin" in headers:
        return headers["Origin"].partition("://")[2].lower() != headers["Host"].lower()
    follows_a_link = request.method == "GET" and headers.get("Sec-Fetch-Dest") == "document"
    return headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not follows_a_link


def _host_name(host: str) -> str:
    """Without its port, brackets, capitals or final dot; empty if it is no name."""
    with suppress(ValueError):
        return str(ipaddress.ip_address(host))
    with suppress(ValueError):
        parts = urlsplit(host if "://" in host else f"//{host}")
        return "" if "@" in host else (parts.hostname or "").rstrip(".")
    return ""


def _is_loopback(name: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(name).is_loopback
    return name == "localhost"


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(_bytes(offered), _bytes(secret))


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
