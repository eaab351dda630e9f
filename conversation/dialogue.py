"""One turn of a conversation: from what was heard to the script of the answer."""

from dataclasses import dataclass
from typing import Literal

from animation.markup import parse_script
from animation.script import Script
from animation.speech.words import WORD, main_language
from boothkit.errors import BoothError, InputError
from conversation.knowing.endpoint import Endpoint
from conversation.knowing.folding import fold
from conversation.knowing.knowledge import Knowledge
from conversation.thread import Thread

LONGEST_MESSAGE = 500  # characters; matching wildcards takes time that grows steeply with it

Source = Literal["knowledge", "endpoint", "unknown", "unheard"]

_APOLOGIES = {
    ("unknown", "en"): '<gesture name="shrug">Sorry, I don\'t know.</gesture>',
    ("unknown", "zh"): '<gesture name="shrug">对不起\uff0c我不知道。</gesture>',
    ("unheard", "en"): '<gesture name="tilt_head">Sorry, I didn\'t catch that.</gesture>',
    ("unheard", "zh"): '<gesture name="tilt_head">对不起\uff0c我没有听清。</gesture>',
}


@dataclass(frozen=True)
class Answer:
    script: Script
    source: Source
    thread: Thread  # with this turn in it
    notes: tuple[str, ...] = ()  # for the operator

    @property
    def text(self) -> str:
        return " ".join(self.script.text.split())


@dataclass(frozen=True)
class Dialogue:
    """It keeps no state, so one serves every visitor."""

    knowledge: Knowledge
    endpoint: Endpoint | None = None

    def answer(self, heard: str, thread: Thread) -> Answer:
        thread, heard = thread.current(), heard[:LONGEST_MESSAGE]
        if not fold(heard):
            return Answer(parse_script(_APOLOGIES["unheard", thread.language]), "unheard", thread)
        worded = any(not word.isdigit() for word in WORD.findall(heard))
        language = main_language(heard) if worded else thread.language
        match, notes = self.knowledge.match(heard, thread.memory), list[str]()

        def answer(script: Script, source: Source, memory: dict = thread.memory) -> Answer:
            later = thread.after(heard, script.text, language, memory)
            return Answer(script, source, later, tuple(notes))

        if self.endpoint and not (match and match.understood):
            try:
                if WORD.search(text := self.endpoint.answer(thread.turns, heard)):
                    return answer(Script(text), "endpoint")
            except BoothError as error:
                notes.append(str(error))
        if match:
            try:
                script = parse_script(match.reply, "The reply")
                if WORD.search(script.text) or script.gestures or script.emotions:
                    return answer(
                        script, "knowledge" if match.understood else "unknown", match.memory
                    )
            except InputError as error:
                notes.append(str(error))
        return answer(parse_script(_APOLOGIES["unknown", language]), "unknown")
