"""What only the guest's screen asks for: its words, and a voice to say them in."""

import asyncio
from functools import lru_cache

from aiohttp import web

from capturectl.console.bodies import Speech, from_query
from capturectl.console.languages import Language


class GuestScreenRoutes:
    def __init__(self, languages: dict[str, Language]) -> None:
        self._languages = languages

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/languages", self._send_languages), web.get("/api/speech", _speak)]

    async def _send_languages(self, request: web.Request) -> web.Response:
        return web.json_response(self._languages)


async def _speak(request: web.Request) -> web.Response:
    """For a browser with no voice of its own. Without the `speech` extra, it is refused."""
    wav = await asyncio.to_thread(_spoken, from_query(request, Speech).text)
    return web.Response(body=wav, content_type="audio/wav")


@lru_cache(maxsize=16)
def _spoken(text: str) -> bytes:
    from animation.script import Script
    from animation.speech.voice import read_aloud

    return read_aloud(Script(text)).sound.wav()
