"""Performing answers in the venue's voice."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from animation import Performance, Performer
from animation.script import VOICES, Script
from animation.speech.natural import REMEMBERED, load_voice
from animation.speech.voice import read_aloud
from boothkit.errors import BoothError
from boothkit.models import USUAL_VOICE


class Speaker:
    """With no `voice` it is the usual natural one, or eSpeak's if that cannot be had."""

    def __init__(self, voice: str | None, clips: Path) -> None:
        self._voice, self._clips = Script(voice=voice or USUAL_VOICE).voice, clips
        self.notes: list[str] = []  # for the operator
        try:
            if self._voice not in VOICES:
                load_voice(self._voice)
        except BoothError as error:
            if voice:
                raise
            self._voice = "high"
            self.notes.append(f"eSpeak's voice is used. {error}")

    def rehearse(self, replies: Sequence[Script]) -> None:
        """Synthesise now as many as the voice remembers, so that a visitor need not wait."""
        for script in replies[: REMEMBERED // 2]:
            read_aloud(self._voiced(script))

    def perform(self, performer: Performer, script: Script) -> Performance:
        seed = secrets.randbits(32)
        return performer.perform(self._voiced(script), clips=self._clips, at_once=True, seed=seed)

    def _voiced(self, script: Script) -> Script:
        """A reply keeps any voice but the default that its own mark-up names."""
        return replace(script, voice=self._voice) if script.voice == Script().voice else script
