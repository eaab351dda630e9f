"""An avatar that has been made ready for browsers. Nothing of it is written to disk."""

import json
import secrets
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from animation import Performance, Performer
from animation.clip import Clip
from animation.markup import parse_script
from animation.script import VOICES
from boothkit.errors import InputError
from capturectl.room.vmc import Expressions, expressions_of

_IDLE_S = 24
_LONGEST_PAUSES_S = 30  # in one speech, which ties up a processor in proportion to its length


@dataclass(frozen=True)
class Speech:
    caption: str
    seconds: float
    files: dict[str, bytes]

    @classmethod
    def of(cls, caption: str, performance: Performance) -> "Speech":
        files = {"speech.json": _tracks(performance.clip), "speech.wav": performance.wav()}
        return cls(caption, performance.clip.duration_s, files)


@dataclass(eq=False)
class Guest:
    id: str
    name: str
    height_m: float
    performer: Performer
    files: dict[str, bytes]  # what browsers may fetch
    key: str = field(default_factory=lambda: secrets.token_hex(8))  # a refit has another

    @classmethod
    def of(cls, id: str, name: str, glb: bytes) -> "Guest":
        performer = Performer(glb, f"The avatar {id}")
        idle = performer.idle(_IDLE_S, seed=zlib.crc32(id.encode()))
        files = {"avatar.glb": performer.glb(), "idle.json": _tracks(idle)}
        return cls(id, name, performer.model.height_m, performer, files)

    @cached_property
    def expressions(self) -> Expressions:
        return expressions_of(self.files["avatar.glb"])

    def rehearse(
        self, text: str, voice: str | None, emotion: str | None, gesture: str | None
    ) -> Speech:
        script = parse_script(text).with_manner(emotion, gesture).with_delivery(voice=voice)
        if script.voice not in VOICES:  # any other is a download, or a file of this machine
            raise InputError("The room has no such voice.", f"Choose {' or '.join(VOICES)}.")
        if sum(pause.seconds for pause in script.pauses) > _LONGEST_PAUSES_S:
            raise InputError("The pauses are too long.", f"Keep them to {_LONGEST_PAUSES_S} s.")
        performance = self.performer.perform(script, seed=secrets.randbits(32))
        return Speech.of(" ".join(script.text.split()), performance)


def _tracks(clip: Clip) -> bytes:
    """What web/room/clip.js plays. A track that never changes has one key."""

    def listed(keys: np.ndarray) -> list[float]:
        rounded = np.round(keys, 4)
        return (rounded if np.ptp(rounded, axis=0).any() else rounded[:1]).ravel().tolist()

    tracks: dict[str, Any] = {
        "duration": clip.duration_s,
        "turns": {bone: listed(clip.motion.quaternions(bone)) for bone in clip.motion.turns},
        "shift": listed(clip.motion.shift),
        "weights": {name: listed(weights) for name, weights in clip.weights.items()},
    }
    return json.dumps(tracks, separators=(",", ":")).encode()
