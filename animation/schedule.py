"""Turning a script's marks into times, and suggesting body language where it has none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from animation.body.gestures import TRAVEL_S, Cue, library
from animation.body.overlay import FADE_S
from animation.script import Script, Span
from animation.speech.utterance import Utterance, Word

VERSION = 1

_LEAD_IN_S, _TAIL_S = 0.3, 0.6
_BRIEFEST_LOOK_S = 0.9
_BEAT_SPACING_S, _NOD_SPACING_S = 1.3, 1.0
_LONGEST_KEYWORD = 3  # in words or Chinese characters
_BROWS = "brows_raised"


@dataclass(frozen=True)
class Look:
    """An expression at its full `intensity` from `start_s` to `end_s`."""

    name: str
    intensity: float
    start_s: float
    end_s: float
    suggested: bool = False


@dataclass(frozen=True, eq=False)
class Schedule:
    utterance: Utterance
    cues: tuple[Cue, ...]  # in order of their peaks
    looks: tuple[Look, ...]  # a later one covers an earlier one
    accents: tuple[Look, ...]  # added to whichever look is showing
    clips: tuple[tuple[str, float], ...] = ()  # of motion capture, and when each starts

    @property
    def duration_s(self) -> float:
        ends = [self.utterance.sound.duration_s, *(look.end_s for look in self.looks)]
        return max([max(ends) + _TAIL_S, *(cue.end_s + 0.1 for cue in self.cues)])

    def as_json(self) -> dict[str, Any]:
        def timed(item: object, *fields: str, **more: Any) -> dict[str, Any]:
            values = more | {field: getattr(item, field) for field in fields}
            return {k: round(float(v), 3) if k.endswith("_s") else v for k, v in values.items()}

        span = ("start_s", "end_s")
        phases = ("start_s", "peak_s", "release_s", "end_s")
        return {
            "words": [timed(word, "text", *span) for word in self.utterance.words if word.text],
            "phonemes": [timed(p, "name", "language", *span) for p in self.utterance.phonemes],
            "gestures": [
                timed(cue, "hand", *phases, "suggested", name=cue.movement.name)
                for cue in self.cues
            ],
            "clips": [{"name": name, "start_s": round(at_s, 3)} for name, at_s in self.clips],
            "expressions": [
                timed(look, "name", "intensity", *span, "suggested")
                for look in (*self.looks, *self.accents)
            ],
        }


def make_schedule(
    script: Script, utterance: Utterance, *, suggest: bool, may_delay: bool, gesturing: bool = True
) -> Schedule:
    """With `may_delay`, the speech waits for the approach of a gesture that peaks on its start."""
    marked = [
        Cue.of(g.name, g.hand, *_times(g, utterance)) for g in script.gestures if not g.is_captured
    ]
    cues = _spaced(marked, -np.inf if may_delay else 0)
    for cue in _suggestions(script, utterance.words) if suggest and gesturing else ():
        if (may_delay or cue.start_s >= 0) and not any(_clash(cue, other) for other in cues):
            cues.append(cue)
    cues.sort(key=lambda cue: cue.peak_s)
    if may_delay:
        delay_s = max([_LEAD_IN_S, *(0.05 - cue.start_s for cue in cues)])
        utterance = utterance.delayed(delay_s)
        cues = [_delayed(cue, delay_s) for cue in cues]
    looks = [
        Look(*cue.movement.face, cue.peak_s - 0.1, cue.release_s + 0.2, suggested=True)
        for cue in cues
        if cue.movement.face and suggest
    ]
    for emotion in script.emotions:
        start_s, end_s = _times(emotion, utterance)
        if not script.text:  # it is worn for the whole of a recording
            start_s, end_s = _LEAD_IN_S, max(utterance.sound.duration_s, 2 * _BRIEFEST_LOOK_S)
        elif start_s == end_s:
            end_s += _BRIEFEST_LOOK_S
        looks.append(Look(emotion.name, emotion.intensity, start_s, end_s))
    accents = _accents(script, utterance.words, suggest)
    captured = (gesture for gesture in script.gestures if gesture.is_captured)
    clips = tuple((g.name, max(_times(g, utterance)[0], FADE_S)) for g in captured)
    return Schedule(utterance, tuple(cues), tuple(looks), tuple(accents), clips)


def _within(span: Span, words: Sequence[Word]) -> list[Word]:
    if span.start == span.end:
        return []
    return [
        word for word in words if span.start < word.index + len(word.text) and word.index < span.end
    ]


def _times(span: Span, utterance: Utterance) -> tuple[float, float]:
    """From its first word or pause to its last. If it has none, the moment at which it stands."""
    timed = [word for word in (*utterance.words, *utterance.pauses) if word.text]
    timed.sort(key=lambda word: word.index)
    if inside := _within(span, timed):
        return inside[0].start_s, inside[-1].end_s
    following = (word.start_s for word in timed if word.index >= span.start)
    moment_s = next(following, timed[-1].end_s if timed else 0)
    return moment_s, moment_s


def _delayed(cue: Cue, by_s: float) -> Cue:
    return replace(cue, peak_s=cue.peak_s + by_s, release_s=cue.release_s + by_s)


def _spaced(cues: list[Cue], earliest_s: float) -> list[Cue]:
    """The cues, each put off if its limbs could not be there in time."""
    placed: list[Cue] = []
    for cue in sorted(cues, key=lambda cue: cue.peak_s):
        rivals = [other for other in placed if other.parts & cue.parts]
        ready_s = [earliest_s + cue.movement.approach_s]
        for rival in rivals[-2:]:
            # One that was meant for the same moment is played out; any other is cut short.
            together = cue.peak_s <= rival.peak_s + 0.01
            free_s = rival.peak_s + together * rival.movement.hold_s
            ready_s.append(free_s + TRAVEL_S + cue.movement.lead_s)
        placed.append(_delayed(cue, max(0, max(ready_s) - cue.peak_s)))
    return placed


def _clash(suggestion: Cue, other: Cue) -> bool:
    if suggestion.parts == {"head"}:  # most gestures move the head a little too
        apart_s = _NOD_SPACING_S if other.parts == {"head"} else 0.5
    elif other.parts == {"head"}:
        return False
    else:
        apart_s = _BEAT_SPACING_S if suggestion.movement.name == "beat" else 0.8
    return other.peak_s - apart_s < suggestion.release_s and suggestion.peak_s < max(
        other.release_s + apart_s / 2, other.peak_s + apart_s
    )


def clauses(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    start = 0
    for number, word in enumerate(words, 1):
        if word.stop or number == len(words):
            yield words[start:number]
            start = number


def _suggestions(script: Script, words: Sequence[Word]) -> Iterator[Cue]:
    """The most wanted first."""
    for span in script.emphases:
        if inside := _within(span, words):
            peak_s = max(inside, key=lambda word: word.prominence).stress_s
            yield Cue.of("beat", "both", peak_s, inside[-1].end_s, suggested=True)
            yield Cue.of("small_nod", None, peak_s, peak_s, suggested=True)
    yield from _by_keyword(words)
    for number, clause in enumerate(clauses(words)):
        prominent = sorted((w for w in clause if w.prominence), key=lambda w: -w.prominence)
        if clause[-1].stop == "?" and prominent:
            yield Cue.of("offer", None, prominent[0].start_s, clause[-1].end_s, suggested=True)
        hand = ("right", "left", "right", "both")[number % 4]
        for word in prominent[: len(clause) // 3] if len(clause) > 2 else ():
            yield Cue.of("beat", hand, word.stress_s, word.stress_s, suggested=True)
        for word in [clause[-1], *prominent[: len(clause) // 2]]:
            yield Cue.of("small_nod", None, word.stress_s, word.stress_s, suggested=True)


def _by_keyword(words: Sequence[Word]) -> Iterator[Cue]:
    """Only at the edges of a clause: "No, I stayed" counts, and "I have no idea" does not."""
    gestures = {word: name for name, movement in library().items() for word in movement.words}
    for clause in clauses(words):
        for size in range(_LONGEST_KEYWORD, 0, -1):
            for run in (clause[:size], clause[-size:]):
                if name := gestures.get("".join(word.text for word in run).lower()):
                    yield Cue.of(name, None, run[0].start_s, run[-1].end_s, suggested=True)


def _accents(script: Script, words: Sequence[Word], suggest: bool) -> Iterator[Look]:
    for span in script.emphases:
        if inside := _within(span, words):
            yield Look(_BROWS, 0.7, inside[0].start_s, inside[-1].end_s)
    for clause in clauses(words) if suggest else ():
        last, strongest = clause[-1], max(clause, key=lambda word: word.prominence)
        if last.stop in ("?", "!"):
            yield Look(_BROWS, 0.6, last.start_s, last.end_s + 0.2, suggested=True)
        elif len(clause) > 2:
            yield Look(_BROWS, 0.35, strongest.stress_s, strongest.end_s, suggested=True)
