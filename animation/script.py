"""What an avatar is to say and do: text, with marks on stretches of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from animation.data import check_name, load_table
from boothkit.errors import InputError
from boothkit.models import USUAL_VOICE, piper_model

LANGUAGES = ("en", "zh")
VOICES = ("low", "high")
HANDS = ("left", "right", "both")
SPEED_RANGE = (0.5, 2.0)
LONGEST_PAUSE_S = 60
LONGEST_TEXT = 20_000  # characters

_OPENING = 12  # characters that a gesture at the start is held for


@dataclass(frozen=True)
class Span:
    """Indices in the script's text. An empty span marks the place between two words."""

    start: int
    end: int


@dataclass(frozen=True)
class Emotion(Span):
    name: str
    intensity: float = 1

    def __post_init__(self) -> None:
        check_name(self.name, load_table("expressions"), "expression")
        _check_range("intensity", self.intensity, 0, 1)


@dataclass(frozen=True)
class Gesture(Span):
    name: str
    hand: str | None = None  # the gesture's usual

    def __post_init__(self) -> None:
        if not self.is_captured:
            check_name(self.name, load_table("gestures"), "gesture")
        if self.hand is not None:
            check_name(self.hand, HANDS, "hand")

    @property
    def is_captured(self) -> bool:
        """Whether it names a clip of motion capture in the performer's folder of them."""
        return self.name.lower().endswith(".bvh")


@dataclass(frozen=True)
class Pause:
    index: int  # of a space in the text that stands for it, so that spans can include it
    seconds: float

    def __post_init__(self) -> None:
        _check_range("pause", self.seconds, 0, LONGEST_PAUSE_S)


@dataclass(frozen=True)
class Script:
    text: str = ""
    language: str | None = None  # that of most of the words
    voice: str = "low"  # one of eSpeak's `VOICES`, or a Piper voice's name or file
    speed: float = 1
    emotions: tuple[Emotion, ...] = ()  # outer ones first
    gestures: tuple[Gesture, ...] = ()
    emphases: tuple[Span, ...] = ()
    pauses: tuple[Pause, ...] = ()

    def __post_init__(self) -> None:
        if self.language is not None:
            check_name(self.language, LANGUAGES, "language")
        if not (self.voice in VOICES or piper_model(self.voice) or self.voice.endswith(".onnx")):
            raise InputError(
                f"There is no voice {self.voice[:60]!r}.",
                f"Choose low, high, a Piper voice such as {USUAL_VOICE}, or its .onnx file.",
            )
        _check_range("speed", self.speed, *SPEED_RANGE)

    def with_delivery(self, **choices: Any) -> "Script":
        """With another language, voice or speed. None keeps the script's own."""
        return replace(self, **{key: value for key, value in choices.items() if value is not None})

    def reworded(self, text: str, moved: Callable[[int], int]) -> "Script":
        """With other `text`, in which each index of this one's is at `moved(index)`."""

        def spans(marks: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(replace(m, start=moved(m.start), end=moved(m.end)) for m in marks)

        return replace(
            self,
            text=text,
            emotions=spans(self.emotions),
            gestures=spans(self.gestures),
            emphases=spans(self.emphases),
            pauses=tuple(replace(pause, index=moved(pause.index)) for pause in self.pauses),
        )

    def with_manner(self, emotion: str | None, gesture: str | None) -> "Script":
        """With an emotion throughout, under any that are marked, and a gesture at the start."""
        emotions = (Emotion(0, len(self.text), emotion),) if emotion else ()
        gestures = (Gesture(0, min(len(self.text), _OPENING), gesture),) if gesture else ()
        return replace(self, emotions=emotions + self.emotions, gestures=gestures + self.gestures)


def _check_range(what: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"The {what} is {value:g}.", f"Give a value from {low:g} to {high:g}.")
