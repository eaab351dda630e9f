"""From timed phonemes to the weights of an avatar's visemes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from animation.clip import Weights
from animation.curves import FACE_RATE, blurred, plateau
from animation.data import load_table
from animation.speech.utterance import Phoneme
from boothkit.arrays import Floats

SHORTEST_S = 2 / FACE_RATE
CLOSED = "viseme_PP"

# Where the lips touch, the eye notices if they fail to: these are never dropped or diluted.
_CONTACTS = ("f", "b")  # the later overrides the earlier
_SHORTEST_CONTACT_S = 1.5 / FACE_RATE  # so that a key falls within it
_CONTACT_SHARE = 0.7  # of the phoneme; the lips part during the rest
_CONTACT_RAMP_S = 0.06
_BLEND_S = 0.026
_LEAD_S = 0.02  # the mouth takes a shape before the sound comes
_HELD_GAP_S = 0.09  # in a shorter silence the mouth does not return to rest
_BEFORE_BURST_S = 0.04  # by its burst, the lips have been shut for this long


@dataclass(frozen=True)
class Viseme:
    name: str  # in data/visemes.toml
    start_s: float
    end_s: float


def visemes_of(phoneme: Phoneme) -> tuple[str, ...]:
    table = _table(phoneme.language)
    stems = (phoneme.name[:length] for length in range(len(phoneme.name), 0, -1))
    return next((table[stem] for stem in stems if stem in table), ("ei",))


def visible_visemes(phonemes: Iterable[Phoneme]) -> list[Viseme]:
    """Those that last long enough to be seen. Neighbours share the time of the others."""
    merged: list[Viseme] = []
    for viseme in _timed(phonemes):
        repeats = merged and merged[-1].name == viseme.name
        if repeats and viseme.start_s - merged[-1].end_s < _HELD_GAP_S:
            viseme = replace(merged.pop(), end_s=viseme.end_s)
        merged.append(viseme)
    kept: list[Viseme] = []
    for viseme in merged:
        if viseme.name in _CONTACTS or viseme.end_s - viseme.start_s >= SHORTEST_S:
            if kept and 0 < viseme.start_s - kept[-1].end_s < _HELD_GAP_S:
                meeting_s = _meeting(kept[-1], viseme)
                kept[-1] = replace(kept[-1], end_s=meeting_s)
                viseme = replace(viseme, start_s=meeting_s)
            kept.append(viseme)
    return kept


def mouth_weights(phonemes: Iterable[Phoneme], times: Floats) -> Weights:
    """`times` are at the face's rate."""
    morphs, shapes = _shapes()
    visemes = visible_visemes(phonemes)
    weights: Floats = np.zeros((len(times), len(morphs)))
    for viseme in visemes:
        if viseme.name == "b":  # left to its contact, so that it does not smear into the vowels
            continue
        near = _near(times, viseme)
        begun, ended = (
            np.clip((times[near] + _LEAD_S - edge_s) * FACE_RATE + 0.5, 0, 1)
            for edge_s in (viseme.start_s, viseme.end_s)
        )
        weights[near] += np.outer(begun - ended, shapes[viseme.name])
    weights = blurred(weights / np.maximum(weights.sum(axis=1), 1)[:, None], _BLEND_S, FACE_RATE)
    for name, touch in _contacts(visemes, times).items():
        weights += touch[:, None] * (shapes[name] - weights)
    return dict(zip(morphs, weights.T, strict=True))


def _contacts(visemes: list[Viseme], times: Floats) -> Weights:
    """How fully each contact is made. In fast speech the lips hurry, to part between two."""
    held = [viseme for viseme in visemes if viseme.name in _CONTACTS]
    gaps_s = np.array([np.inf, *(b.start_s - a.end_s for a, b in pairwise(held)), np.inf])
    ramps_s = np.clip(gaps_s / 2, 1 / FACE_RATE, _CONTACT_RAMP_S)
    contacts: Weights = {name: np.zeros(len(times)) for name in _CONTACTS}
    for viseme, closing_s, parting_s in zip(held, ramps_s, ramps_s[1:], strict=False):
        near = _near(times, viseme)
        touch = plateau(times[near], viseme.start_s, viseme.end_s, closing_s, parting_s)
        contacts[viseme.name][near] = np.maximum(contacts[viseme.name][near], touch)
    return contacts


def _near(times: Floats, viseme: Viseme) -> slice:
    return slice(*np.searchsorted(times, [viseme.start_s - 0.2, viseme.end_s + 0.2]))


def _timed(phonemes: Iterable[Phoneme]) -> Iterator[Viseme]:
    previous_s = -np.inf
    for phoneme in phonemes:
        start_s, end_s, names = phoneme.start_s, phoneme.end_s, visemes_of(phoneme)
        if phoneme.from_burst:
            start_s, end_s = start_s - min(_BEFORE_BURST_S, (start_s - previous_s) / 3), start_s
            end_s += 1 / FACE_RATE
        elif names[0] in _CONTACTS:
            end_s = start_s + max((end_s - start_s) * _CONTACT_SHARE, _SHORTEST_CONTACT_S)
        elif (end_s - start_s) / len(names) < SHORTEST_S:  # too quick to glide
            names = (max(names, key=names.count),)
        edges = np.linspace(start_s, end_s, len(names) + 1).tolist()
        yield from map(Viseme, names, edges, edges[1:])
        previous_s = phoneme.start_s


def _meeting(earlier: Viseme, later: Viseme) -> float:
    """Where two visemes meet across a gap. A contact keeps its own time."""
    if earlier.name in _CONTACTS and later.name not in _CONTACTS:
        return earlier.end_s
    return later.start_s if later.name in _CONTACTS else (earlier.end_s + later.start_s) / 2


def _rows() -> dict[str, dict]:
    table = load_table("visemes")
    return table["shared"] | table["own"]


@cache
def _table(language: str) -> dict[str, tuple[str, ...]]:
    held = {p: (name,) for name, row in _rows().items() for p in row[language].split()}
    glides = load_table("visemes")["glides"][language]
    return held | {phoneme: tuple(names.split()) for phoneme, names in glides.items()}


@cache
def _shapes() -> tuple[list[str], dict[str, Floats]]:
    """The avatar's morphs, and each viseme as weights of them."""
    morphs = sorted({morph for row in _rows().values() for morph in row["shape"]})
    shapes = {
        name: np.array([row["shape"].get(morph, 0) for morph in morphs])
        for name, row in _rows().items()
    }
    return [f"viseme_{morph}" for morph in morphs], shapes
