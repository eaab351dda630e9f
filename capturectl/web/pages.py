"""Serving what web/build.mjs has built."""

from collections.abc import Mapping
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from capturectl.web.notices import refusal

STATIC = Path(__file__).parents[1] / "static"

# Not left to the system's table, which on Windows may call JavaScript plain text.
_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".txt": "text/plain; charset=utf-8",
    ".woff2": "font/woff2",
}
_HOW_TO_BUILD = (
    "In the capturectl checkout, run `pip install .` again, or "
    "`npm ci --prefix web && node web/build.mjs`. Everything else works meanwhile."
)


def page_routes(folder: Path, pages: Mapping[str, str]) -> list[web.RouteDef]:
    """`pages` maps routes to HTML files. The folder's other files are served at the top level."""

    def page(name: str) -> Handler:
        async def send_page(request: web.Request) -> web.StreamResponse:
            if not (folder / name).is_file():
                return refusal(request, 503, "The pages have not been built.", _HOW_TO_BUILD)
            return _send(folder / name)

        return send_page

    async def send_file(request: web.Request) -> web.StreamResponse:
        return _send(folder / request.match_info["file"])

    suffixes = "|".join(suffix[1:] for suffix in _TYPES)
    return [
        *(web.get(route, page(name)) for route, name in pages.items()),
        web.get(rf"/{{file:[\w-][\w.-]*\.(?:{suffixes})}}", send_file),
    ]


def _send(path: Path) -> web.FileResponse:
    headers = {"Content-Type": _TYPES[path.suffix], "Cache-Control": "no-cache"}
    return web.FileResponse(path, headers=headers)
