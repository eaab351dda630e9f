"""What a venue has written for its avatar to say: a folder of RiveScript files."""

import copy
import logging
import re
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from animation.script import Script
from boothkit.errors import InputError
from conversation.extra import library
from conversation.knowing.folding import fold, unspaced
from conversation.knowing.mishearing import Words, guesses
from conversation.knowing.source import read_source

log = logging.getLogger(__name__)

EXAMPLE = Path(__file__).parents[1] / "example"

_USER = "visitor"
_CATCH_ALLS = ("*", "[*]")
_TAG = re.compile("<[^>]*>")

Memory = dict[str, Any]  # RiveScript's variables for one visitor: topic, history and the venue's


@dataclass(frozen=True)
class Match:
    reply: str  # it may hold speech mark-up
    memory: Memory  # after it
    understood: bool  # False if only the venue's catch-all matched


class Knowledge:
    def __init__(self, folder: Path) -> None:
        listed = sorted(folder.rglob("*")) if folder.is_dir() else []
        files = [p for p in listed if p.suffix.lower() == ".rive" and not p.name.startswith(".")]
        if not files:
            raise InputError(f"{folder} holds no .rive files.", f"Start from a copy of {EXAMPLE}.")
        self.folder, self._phrases, self._lock = folder, set[Words](), threading.Lock()
        self.fixed_replies: list[Script] = []
        self._bot = library("rivescript").RiveScript(utf8=True)
        self._bot.set_handler("python", None)
        self._bot.unicode_punctuation = re.compile("(?!)")  # folding has seen to it
        # Its warnings would go to standard output, among a command's results.
        self._bot._warn = lambda message, *_: log.warning("%s: %s", folder, message)
        for path in files:
            source = read_source(path)
            for clip in source.clips:
                if not (folder / clip).is_file():
                    raise InputError(f"{path} names the gesture {clip}.", f"Put it in {folder}.")
            self._bot.stream(source.lines)
            self._phrases |= source.phrases
            self.fixed_replies += source.fixed
        self._bot.sort_replies()

    def match(self, message: str, memory: Memory) -> Match | None:
        """As it was heard, or else as it may have been said. `memory` is left as it is."""
        folded = fold(message)
        exact = self._try(folded, memory)
        if exact and exact.understood:
            return exact
        forgiven = (self._try(guess, memory) for guess in guesses(folded, self._phrases))
        within_topic = exact and memory.get("topic", "random") != "random"
        fallback = exact and Match(exact.reply, exact.memory, bool(within_topic))
        return next((match for match in forgiven if match and match.understood), fallback)

    def _try(self, folded: str, memory: Memory) -> Match | None:
        faults, bot = library("rivescript.exceptions"), self._bot
        with self._lock:
            bot.set_uservars(_USER, {"topic": "random"} | copy.deepcopy(memory))
            try:
                reply = bot.reply(_USER, folded, errors_as_replies=False)
                after = bot.get_uservars(_USER)
            except (faults.NoMatchError, faults.NoReplyError, faults.NoDefaultRandomTopicError):
                return None
            except (faults.RiveScriptError, LookupError, ValueError, re.error) as error:
                log.warning("%s: a reply failed (%r), so it is not given.", self.folder, error)
                return None
            finally:
                bot.clear_uservars(_USER)
        # A `%` line is matched against the words of the last reply, not against its mark-up.
        after["__history__"]["reply"][0] = fold(_TAG.sub(" ", reply))
        return Match(unspaced(reply), after, after["__lastmatch__"] not in _CATCH_ALLS)
