"""When the eyes blink, and where they look."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from animation.curves import BODY_RATE, blurred, plateau
from animation.speech.utterance import Word
from boothkit.arrays import Floats

_BLINK_GAP_S = (2.0, 5.0)
_SHORTEST_GAP_S = 0.9
_CLOSING_S, _SHUT_S, _OPENING_S = 0.07, 0.035, 0.14
_MARGIN_S = 0.3  # a clip begins and ends with open eyes, looking ahead, so that clips can be joined
_FIXATION_S = (0.6, 1.6)
_JITTER_DEG = 1.3  # between a listener's two eyes and mouth
_GLANCE_DEG = np.array([6, 14])
_GLANCE_S = 0.8


def blinks(times: Floats, words: Sequence[Word], rng: np.random.Generator) -> Floats:
    """(frames,) 1 when shut. People blink every few seconds, and by preference between clauses."""
    shut, last_s = np.zeros(len(times)), -rng.uniform(0.5, 1.5)
    stops = np.array([word.end_s for word in words if word.stop])
    while True:
        due_s = last_s + rng.uniform(*_BLINK_GAP_S)
        sooner = stops[(stops > max(last_s + _SHORTEST_GAP_S, _MARGIN_S)) & (stops < due_s)]
        last_s = sooner[0] if len(sooner) else due_s
        if last_s > times[-1] - _MARGIN_S:
            return shut
        near = slice(*np.searchsorted(times, [last_s - _MARGIN_S, last_s + _MARGIN_S]))
        shut[near] = plateau(times[near], last_s, last_s + _SHUT_S, _CLOSING_S, _OPENING_S)


def gaze(times: Floats, words: Sequence[Word], rng: np.random.Generator) -> Floats:
    """(frames, 2) degrees down and to the left, at the body's rate.

    A speaker looks away while starting a long clause, and back at the listener before it ends.
    """
    degrees, time_s = np.zeros((len(times), 2)), _MARGIN_S
    while time_s < times[-1]:
        degrees[np.searchsorted(times, time_s) :] = rng.uniform(-_JITTER_DEG, _JITTER_DEG, 2)
        time_s += rng.uniform(*_FIXATION_S)
    ends = [word.end_s for word in words if word.stop]
    starts = [a for a, b in pairwise(ends) if b - a > 2 * _GLANCE_S]
    for start_s in starts if words else np.arange(3, times[-1] - 2, 6.0):
        if rng.random() < 0.7:
            away = _GLANCE_DEG * rng.uniform(0.6, 1, 2) * rng.choice([-1, 1], 2)
            degrees[(times > start_s) & (times < start_s + _GLANCE_S)] = away
    degrees[times > times[-1] - _MARGIN_S] = 0
    return blurred(degrees, 0.02, BODY_RATE)
