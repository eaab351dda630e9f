"""The avatar that answers visitors: it attends to whoever speaks, and gives way if interrupted."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from animation.speech.sound import Sound
from boothkit.errors import BoothError
from capturectl.room.guest import Guest, Speech
from capturectl.room.visitor import Visitor
from conversation.dialogue import Dialogue
from conversation.hearing.recogniser import Recogniser
from conversation.hearing.voice_activity import RATE, TurnDetector
from conversation.speaker import Speaker
from conversation.thread import Thread

log = logging.getLogger(__name__)

Reply = tuple[Speech, Thread] | None  # None if no words were heard


@dataclass(frozen=True)
class Stage:
    """The greeter's avatar as it is now, and how the browsers are told what it does."""

    guest: Guest
    broadcast: Callable[[dict[str, Any]], None]

    def tell(self, kind: str, **fields: Any) -> None:
        self.broadcast({"type": kind, "guest": self.guest.id, **fields})


@dataclass
class _Talk:
    """One visitor's conversation. It ends when they become someone else."""

    wearing: str | None
    thread: Thread = field(default_factory=Thread)
    turns: tuple[int, TurnDetector] | None = None  # with its rate
    is_speaking: bool = False
    draft: asyncio.Future[Reply] | None = None


class Greeter:
    """Use it from the event loop only. `id` is that of its avatar."""

    def __init__(
        self, id: str, dialogue: Dialogue, recogniser: Recogniser, speaker: Speaker
    ) -> None:
        self.id = id
        self._dialogue, self._recogniser, self._speaker = dialogue, recogniser, speaker
        self._talks: WeakKeyDictionary[Visitor, _Talk] = WeakKeyDictionary()
        self._worker = ThreadPoolExecutor(
            1
        )  # so that a draft that is dropped in time costs nothing
        self._answering: asyncio.Task[None] | None = None
        TurnDetector(RATE).hear(np.zeros(RATE))  # or its network would load while the room waits

    def hear(self, visitor: Visitor, sound: Sound, stage: Stage) -> None:
        """The answer is drafted in a pause, and given if that turns out to end the turn."""
        talk = self._talk(visitor)
        if not talk.turns or talk.turns[0] != sound.rate:
            talk.turns = sound.rate, TurnDetector(sound.rate)
        for event in talk.turns[1].hear(sound.samples):
            if event.kind == "began":
                talk.is_speaking = True
                self._give_way(stage)
            elif event.kind == "paused" and event.sound:
                talk.draft = self._draft(event.sound, talk, stage)
            elif event.kind == "resumed" and talk.draft:
                talk.draft.cancel()
            elif event.kind == "ended" and talk.draft:
                talk.is_speaking = False
                self._give(talk.draft, visitor, stage)
        if talk.is_speaking:
            stage.tell("attend", toward=visitor.wearing, seconds=0.5)

    def read(self, visitor: Visitor, text: str, seconds: float, stage: Stage) -> None:
        """Answer typed words, once the visitor's avatar has had these `seconds` to say them."""
        self._give_way(stage)
        stage.tell("attend", toward=visitor.wearing, seconds=seconds)
        self._give(self._draft(text, self._talk(visitor), stage), visitor, stage, seconds)

    def _talk(self, visitor: Visitor) -> _Talk:
        if visitor not in self._talks or self._talks[visitor].wearing != visitor.wearing:
            self._talks[visitor] = _Talk(visitor.wearing)
        return self._talks[visitor]

    def _give_way(self, stage: Stage) -> None:
        if self._answering:
            self._answering.cancel()
        stage.tell("hush")

    def _draft(self, said: Sound | str, talk: _Talk, stage: Stage) -> asyncio.Future[Reply]:
        drafting = self._worker.submit(self._reply, said, talk.thread, stage.guest)
        return asyncio.wrap_future(drafting)

    def _reply(self, said: Sound | str, thread: Thread, guest: Guest) -> Reply:
        heard = said if isinstance(said, str) else self._recogniser.hear(said).text
        if not heard:
            return None
        answer = self._dialogue.answer(heard, thread)
        for note in answer.notes:
            log.warning("%s", note)
        performance = self._speaker.perform(guest.performer, answer.script)
        return Speech.of(answer.text, performance), answer.thread

    def _give(
        self, draft: asyncio.Future[Reply], visitor: Visitor, stage: Stage, wait_s: float = 0
    ) -> None:
        talk = self._talk(visitor)

        async def answer() -> None:
            try:
                reply, _ = await asyncio.gather(draft, asyncio.sleep(wait_s))
            except BoothError as error:
                log.warning("%s", error)
                visitor.refuse(BoothError("The greeter cannot answer.", "Ask the staff."))
                return
            if reply:
                speech, talk.thread = reply
                stage.guest.files |= speech.files
                stage.tell("speech", caption=speech.caption)

        if self._answering:  # two visitors spoke at once, and the last to finish is answered
            self._answering.cancel()
        self._answering = asyncio.create_task(answer())
