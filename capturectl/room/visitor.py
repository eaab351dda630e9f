"""A browser in the room, and what it is yet to be told."""

import asyncio
import json
from collections import deque
from collections.abc import Hashable
from typing import Any

from boothkit.errors import BoothError
from capturectl.room.voice import Voice

_MOST_UNSENT_SOUND = 80  # chunks: two seconds of one voice, or a quarter of a second of eight


class Visitor:
    """A new message replaces an unsent one on its topic, so none can pile up."""

    def __init__(self) -> None:
        self.wearing: str | None = None
        self.station = ""
        self.tracker: int | None = None  # the port of the one that moves their avatar
        self.voice = Voice()
        self.speaking: asyncio.Task[None] | None = None
        self._unsent: dict[Hashable, str] = {}
        self._sound: deque[str] = deque(maxlen=_MOST_UNSENT_SOUND)
        self._news = asyncio.Event()

    def tell(self, message: dict[str, Any]) -> None:
        if message["type"] == "sound":
            self._sound.append(json.dumps(message))
        else:
            self._unsent[message["type"], message.get("guest")] = json.dumps(message)
        self._news.set()

    def refuse(self, error: BoothError) -> None:
        self.tell({"type": "error", "cause": error.cause, "remedy": error.remedy})

    async def next_message(self) -> str:
        while not (self._unsent or self._sound):
            self._news.clear()
            await self._news.wait()
        return self._unsent.pop(next(iter(self._unsent))) if self._unsent else self._sound.popleft()
