"""Lip-sync with no text: mouth shapes from the spectrum of a voice, as it arrives.

The jaw opens as the first formant rises, so energy between 550 and 1500 Hz, against the recent
peak, says how far. Energy above the second formant says whether the lips are spread or rounded.
A hum with nothing above it is a closure, and a hiss bares the teeth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import grey_closing

from animation.clip import Weights
from animation.curves import blurred
from animation.speech.sound import Sound
from animation.speech.utterance import Utterance, Word
from boothkit.arrays import Floats, smoothstep
from boothkit.errors import InputError

MORPHS = ("viseme_aa", "viseme_E", "viseme_I", "viseme_O", "viseme_U", "viseme_SS", "viseme_PP")
RATE_RANGE = (8000, 384_000)

_HOPS_A_SECOND = 100
_HOP_S, _WINDOW_S, _SMOOTHING_S = 1 / _HOPS_A_SECOND, 0.025, 0.018
_BANDS_HZ = {"hum": (100, 550), "open": (550, 1500), "spread": (1500, 3200), "hiss": (3200, 8000)}
_QUIETEST_PEAK_DB = -45  # of full scale: nothing quieter is taken for a voice at its loudest
_PEAK_FALL_DB, _FLOOR_RISE_DB = 2.0 * _HOP_S, 6.0 * _HOP_S  # a hop
# A weak syllable is judged against its neighbours, down to this far below the speaker's peak.
_SYLLABLE_FALL_DB, _WEAKEST_SYLLABLE_DB = 90 * _HOP_S, 12
_LONGEST_CLOSURE_HOPS = 19
_RANGE_DB = 45  # below the peak: a floor that sank further would take too long to rise
_CLOSING_HOPS = 10  # after a recording that is cut off in a vowel
_LEAD_S = 0.01  # the mouth takes a shape before the sound comes
_FOLLOWING = 0.55  # how much of the way to its new shape the live mouth moves in a hop


class Listener:
    """Follows a microphone. It keeps only the last 25 ms of sound."""

    def __init__(self, rate: int) -> None:
        if not RATE_RANGE[0] <= rate <= RATE_RANGE[1]:
            raise InputError(
                f"The sound has {rate} samples a second.",
                f"Record at {RATE_RANGE[0]} to {RATE_RANGE[1]}.",
            )
        self._hop = round(rate * _HOP_S)
        window = np.hanning(round(rate * _WINDOW_S))
        self._window = window / np.sqrt(len(window) * np.sum(window**2) / 2)
        hertz = np.fft.rfftfreq(len(window), 1 / rate)
        self._bands = np.array([(hertz >= a) & (hertz < b) for a, b in _BANDS_HZ.values()], float).T
        self._unheard: Floats = np.zeros(0)
        self._peak_db, self._floors_db = float(_QUIETEST_PEAK_DB), np.zeros(len(_BANDS_HZ))
        self._mouth = np.zeros(len(MORPHS))

    def hear(self, samples: Floats) -> dict[str, float]:
        """The morph weights to show once these `samples` (n,), from -1 to 1, have been heard."""
        levels = self._levels(samples)
        peaks, floors = np.zeros(len(levels)), np.zeros(levels.shape)
        for hop, oral in enumerate(_oral_level(levels)):
            self._peak_db = max(oral, self._peak_db - _PEAK_FALL_DB, _QUIETEST_PEAK_DB)
            level = np.maximum(levels[hop], self._peak_db - _RANGE_DB)
            self._floors_db = np.minimum(level, self._floors_db + _FLOOR_RISE_DB)
            peaks[hop], floors[hop] = self._peak_db, self._floors_db
        for shape in _shapes(levels, peaks, floors, peaks - _WEAKEST_SYLLABLE_DB / 4):
            self._mouth += _FOLLOWING * (shape - self._mouth)
        return dict(zip(MORPHS, self._mouth.tolist(), strict=True))

    def _levels(self, samples: Floats) -> Floats:
        """(hops, bands) decibels of full scale."""
        sound = np.concatenate([self._unheard, np.nan_to_num(samples)])
        hops = max(0, (len(sound) - len(self._window)) // self._hop + 1)
        self._unheard = sound[hops * self._hop :]
        if not hops:
            return np.zeros((0, len(_BANDS_HZ)))
        frames = sliding_window_view(sound, len(self._window))[:: self._hop]
        return 10 * np.log10(np.abs(np.fft.rfft(frames * self._window)) ** 2 @ self._bands + 1e-10)


@dataclass(frozen=True, eq=False)
class Hearing:
    utterance: Utterance  # its words are stretches of sound
    times: Floats  # (hops,)
    shapes: Floats  # (hops, MORPHS)

    def mouth_weights(self, times: Floats) -> Weights:
        smooth = blurred(self.shapes, _SMOOTHING_S, _HOPS_A_SECOND)
        return {
            name: np.interp(times + _LEAD_S, self.times, weights, right=0)
            for name, weights in zip(MORPHS, smooth.T, strict=True)
        }


def listen(sound: Sound) -> Hearing:
    """Knowing what is to come, it can judge loudness from both sides and smooth with no delay."""
    listener = Listener(sound.rate)
    padded = np.pad(sound.samples, (0, max(0, sound.rate // 10 - len(sound.samples))))
    blocks = np.split(padded, np.arange(10 * sound.rate, len(padded), 10 * sound.rate))
    levels = np.vstack([listener._levels(block) for block in blocks])
    peaks = np.maximum(_envelope(_oral_level(levels), _PEAK_FALL_DB), _QUIETEST_PEAK_DB)
    bands = np.maximum(levels.T, peaks - _RANGE_DB)
    floors = np.column_stack([-_envelope(-band, _FLOOR_RISE_DB) for band in bands])
    oral = _oral_level(levels)
    syllables = np.maximum(_envelope(oral, _SYLLABLE_FALL_DB), peaks - _WEAKEST_SYLLABLE_DB)
    shapes = _shapes(levels, peaks, floors, syllables)
    shut = shapes.sum(axis=1, keepdims=True).clip(0, 1) * (np.array(MORPHS) == "viseme_PP")
    shapes += _closures(levels)[:, None] * (shut - shapes)
    shapes = np.pad(shapes, ((0, _CLOSING_HOPS), (0, 0)))
    times = np.arange(len(shapes)) * listener._hop / sound.rate + _WINDOW_S / 2
    return Hearing(Utterance(sound, _stretches(times, shapes)), times, shapes)


def _oral_level(levels: Floats) -> Floats:
    """Loudness without the hum, whose strength differs much from voice to voice."""
    return 10 * np.log10(np.sum(10 ** (levels[:, 1:3] / 10), axis=1))


def _envelope(levels: Floats, fall: float) -> Floats:
    """The least curve over `levels` that changes by no more than `fall` a step."""
    ramp = fall * np.arange(len(levels))
    forward = np.maximum.accumulate(levels + ramp) - ramp
    return np.maximum(forward, np.maximum.accumulate((levels - ramp)[::-1])[::-1] + ramp)


def _closures(levels: Floats) -> Floats:
    """(hops,) from 0 to 1, in a short dip of all that a shut mouth muffles. A hiss fills it."""
    muffled = 10 * np.log10(10 ** (levels[:, 1:] / 10) @ [1, 2, 4])
    return smoothstep(6, 11, grey_closing(muffled, _LONGEST_CLOSURE_HOPS, mode="nearest") - muffled)


def _shapes(levels: Floats, peaks_db: Floats, floors_db: Floats, syllables_db: Floats) -> Floats:
    """(hops, MORPHS) from each hop's bands, and the peaks and floors around it."""
    hum, opened, spread, hiss = (levels - peaks_db[:, None]).T
    above_noise = smoothstep(7, 14, levels - floors_db)
    sounding = above_noise[:, :3].max(axis=1) * smoothstep(-34, -22, np.maximum(hum, opened))
    hissing = smoothstep(-2, 8, hiss - np.maximum(hum, opened)) * smoothstep(-36, -24, hiss)
    hissing *= smoothstep(2, 7, (levels - floors_db)[:, 3])  # a fan hisses too, but never stops
    voiced = sounding * (1 - hissing)
    weakness = peaks_db - syllables_db
    vowel = voiced * smoothstep(-27, -15, np.maximum(opened, spread + 3) + weakness)
    wide = smoothstep(-20, 0, opened + 0.6 * weakness)
    rounded = smoothstep(-11, -20, spread - np.maximum(opened, hum - 6))
    rounded *= smoothstep(8, 1, opened - hum)
    bright = smoothstep(-12, -2, spread - opened)
    unrounded = vowel * (1 - rounded)
    return np.column_stack(
        [
            0.95 * unrounded * wide * (1 - 0.6 * bright),
            0.6 * unrounded * wide * bright,
            0.8 * unrounded * (1 - wide),
            0.9 * vowel * rounded * wide,
            0.9 * vowel * rounded * (1 - wide),
            hissing,
            voiced - vowel,
        ]
    )


def _stretches(times: Floats, shapes: Floats) -> tuple[Word, ...]:
    """Words of a kind, so that beats and nods can be timed to a recording."""
    opening = blurred(shapes[:, :5] @ np.array([1, 0.6, 0.3, 0.7, 0.3]), 0.03, _HOPS_A_SECOND)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], opening > 0.15, [0]]))).reshape(-1, 2)
    words = []
    for number, (start, end) in enumerate(edges):
        strongest = start + int(opening[start:end].argmax())
        silence_s = times[edges[number + 1, 0]] - times[end - 1] if number + 1 < len(edges) else 9
        stop = "." if silence_s > 0.5 else "," if silence_s > 0.25 else ""
        moments = times[[start, end - 1, max(start, strongest - 4)]].tolist()
        words.append(Word("", moments[0], moments[1], moments[2], float(opening[strongest]), stop))
    return tuple(words)
