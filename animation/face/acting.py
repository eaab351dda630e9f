"""Layering expressions, speech and blinks, so that none spoils another."""

import numpy as np

from animation.clip import Weights
from animation.curves import plateau
from animation.data import load_table
from animation.face.eyes import blinks
from animation.face.face import JAW_SHUT, PREFIX, sided
from animation.face.lips import SEAL, Lips
from animation.schedule import Schedule, clauses
from animation.speech.visemes import CLOSED
from boothkit.arrays import Floats, smoothstep

_ONSET_S, _FADE_S = 0.3, 0.5
_ACCENT_ONSET_S, _ACCENT_FADE_S = 0.15, 0.3
_JAW_YIELD_S = 0.15


def face_weights(
    times: Floats, schedule: Schedule, mouth: Weights, lips: Lips, rng: np.random.Generator
) -> Weights:
    """Every morph that moves. `mouth` holds the visemes."""
    looks, words = _expressions(times, schedule), schedule.utterance.words

    def total(rotation: str) -> Floats:
        amounts = {name: sided(load_table("expressions")[name]).get(rotation, 0) for name in looks}
        return sum((amounts[name] * w for name, w in looks.items()), np.zeros(len(times)))

    weights = mouth | {PREFIX + name: w for name, w in looks.items()}
    speaking = np.zeros(len(times))
    for clause in clauses(words):
        span = clause[0].start_s - 0.05, clause[-1].end_s
        speaking = np.maximum(speaking, plateau(times, *span, _JAW_YIELD_S, 2 * _JAW_YIELD_S))
    weights[JAW_SHUT] = speaking * total("jaw")
    if CLOSED in weights:  # a smile or a snarl would hold the lips apart
        weights[SEAL] = smoothstep(0.3, 1, weights[CLOSED]) * lips.seal(weights)
    shut = blinks(times, words, rng)
    for side in ("left", "right"):
        weights[f"eyeBlink{side.title()}"] = shut * (1 - total(f"lids_{side}"))
    return {name: w for name, w in weights.items() if np.abs(w).max() > 1e-4}


def _expressions(times: Floats, schedule: Schedule) -> Weights:
    looks: Weights = {}
    for look in schedule.looks:
        showing = plateau(times, look.start_s, look.end_s, _ONSET_S, _FADE_S)
        for weights in looks.values():
            weights *= 1 - showing
        looks[look.name] = looks.get(look.name, 0) + look.intensity * showing
    room = 1 - 0.6 * sum(looks.values(), np.zeros(len(times)))
    for look in schedule.accents:
        showing = plateau(times, look.start_s, look.end_s, _ACCENT_ONSET_S, _ACCENT_FADE_S)
        looks[look.name] = np.maximum(looks.get(look.name, 0), room * look.intensity * showing)
    return looks
