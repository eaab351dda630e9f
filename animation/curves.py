"""Values that change with time, sampled at a steady rate."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, smoothstep

FACE_RATE = 60  # frames a second: a closing of the lips can be over in 40 ms
BODY_RATE = 30


def frame_times(duration_s: float, rate: int) -> Floats:
    """(frames,) seconds, from zero to `duration_s` or just beyond."""
    return np.arange(max(1, int(np.ceil(duration_s * rate - 1e-6))) + 1) / rate


def plateau(times: Floats, start_s: float, end_s: float, rise_s: float, fall_s: float) -> Floats:
    """One from `start_s` to `end_s`, easing from zero before that and to zero after it."""
    return smoothstep(start_s - rise_s, start_s, times) * smoothstep(end_s + fall_s, end_s, times)


def through(times: Floats, key_times: Floats, keys: Floats) -> Floats:
    """(frames, k) through `keys` (n, k) with no overshoot, starting and ending at rest."""
    padded_times = np.concatenate([[key_times[0] - 1], key_times, [key_times[-1] + 1]])
    curve = PchipInterpolator(padded_times, np.vstack([keys[:1], keys, keys[-1:]]))
    return curve(np.clip(times, key_times[0], key_times[-1]))


def blurred(values: Floats, sigma_s: float, rate: int) -> Floats:
    """Smoothed along the first axis, with no delay."""
    return gaussian_filter1d(values, sigma_s * rate, axis=0, mode="nearest")


def wander(times: Floats, period_s: float, rng: np.random.Generator, count: int) -> Floats:
    """(frames, count) slow drifts within about -1 to 1, whose last frame joins their first."""
    length_s = times[-1]
    periods = period_s * rng.uniform(0.8, 1.25, (count, 3)) * [1, 0.57, 0.31]
    cycles = np.round(length_s / periods)
    angles = 2 * np.pi * (times[:, None, None] / length_s * cycles + rng.random((count, 3)))
    return np.sin(angles) @ np.array([0.6, 0.3, 0.1])
