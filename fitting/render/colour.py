"""Small pieces of colour arithmetic. Colours are sRGB, 0 to 255, unless said otherwise."""

import numpy as np

from boothkit.arrays import Floats, Pixels, dot

DEFAULT_SKIN, DEFAULT_SHIRT = (205, 160, 132), (58, 110, 165)
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_MEAN = np.full(3, 1 / 3, np.float32)
_NOISE_FLOOR = 12


def mix(base: Floats, colour: Floats, amount: Floats) -> Floats:
    """`base` (..., 3) moved towards `colour` by `amount` (...), from 0 to 1."""
    return base + (np.asarray(colour, np.float32) - base) * amount[..., None]


def to_pixels(colours: Floats) -> Pixels:
    return np.clip(colours + 0.5, 0, 255).astype(np.uint8)


def weighted_median(colours: Floats, weights: Floats) -> Floats:
    """(3,) the mean of those colours (n, 3) that are of middling brightness."""
    order = np.argsort(colours @ LUMA)
    rank = (np.cumsum(weights[order]) - weights[order] / 2) / (weights.sum() + 1e-12)
    central = weights[order] * (np.exp(-(((rank - 0.5) / 0.2) ** 2)) + 1e-9) + 1e-12
    return np.average(colours[order], axis=0, weights=central)


def difference(colours: Floats, reference: Floats) -> Floats:
    """How unlike `reference` (3,) colours (..., 3) are, forgiving shade: 1 is plainly unlike."""
    shade = _log_ratio(colours, reference) @ _MEAN
    return np.hypot(shade / 0.75, tint_difference(colours, reference) / 0.22)


def tint_difference(colours: Floats, reference: Floats) -> Floats:
    """The same in hue and saturation alone, as a logarithmic ratio between channels."""
    tint = _log_ratio(colours, reference) @ (np.eye(3, dtype=np.float32) - _MEAN)
    return np.sqrt(dot(tint, tint))


def _log_ratio(colours: Floats, reference: Floats) -> Floats:
    return np.log((colours + _NOISE_FLOOR) / (np.asarray(reference, np.float32) + _NOISE_FLOOR))
