"""What is remembered of one visitor from turn to turn. It is words, and never sound."""

import json
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from boothkit.errors import InputError
from boothkit.files import write_atomically
from boothkit.text import read_json
from conversation.knowing.knowledge import Memory

VERSION = 1
IDLE_S = 600  # after this long, whoever speaks is a new visitor

_KEPT_TURNS = 8
_REMEDY = "Delete it, or pass --new, to start afresh."


@dataclass(frozen=True)
class Thread:
    memory: Memory = field(default_factory=dict)
    turns: tuple[tuple[str, str], ...] = ()  # what was heard, and the reply
    language: str = "en"
    updated: float = 0  # Unix time

    def current(self) -> "Thread":
        return self if abs(time.time() - self.updated) < IDLE_S else Thread()

    def after(self, heard: str, reply: str, language: str, memory: Memory) -> "Thread":
        return Thread(memory, (*self.turns, (heard, reply))[-_KEPT_TURNS:], language, time.time())

    def save(self, path: Path) -> None:
        write_atomically(path, json.dumps({"version": VERSION} | asdict(self), indent=1).encode())

    @classmethod
    def load(cls, path: Path) -> "Thread":
        """An empty one if there is no such file."""
        if not path.exists():
            return cls()
        saved = read_json(path, _REMEDY)
        try:
            if saved["version"] > VERSION:
                raise InputError(f"{path} is version {saved['version']}.", "Upgrade capturectl.")
            turns = tuple((str(heard), str(reply)) for heard, reply in saved["turns"])
            return cls(dict(saved["memory"]), turns, saved["language"], float(saved["updated"]))
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{path} is not a conversation's thread.", _REMEDY) from None
