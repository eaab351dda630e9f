"""Paint, and the marks that are made with it. All are functions of a place in space.

A paint is five numbers: red, green and blue from 0 to 1, then how much of the wearer's shirt
colour and of their skin colour is added. Paints can be scaled and mixed like colours.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from boothkit.arrays import Floats, smoothstep

SHIRT = np.array([0.02, 0.02, 0.02, 0.97, 0])  # a little grey, so that black cloth shows its folds
SKIN = np.array([0, 0, 0, 0, 1.0])

_EDGE_M = 0.0007  # about half a texel


def rgb(red: int, green: int, blue: int) -> Floats:
    return np.array([red, green, blue, 0, 0]) / 255


def over(under: Floats, paint: Floats, cover: Floats) -> Floats:
    """`paint` laid on `under` where `cover` (m,) is one."""
    return under + (paint - under) * cover[:, None]


def inside(distance: Floats) -> Floats:
    """One where a signed distance in metres is negative, with a soft edge."""
    return smoothstep(_EDGE_M, -_EDGE_M, distance)


def line(distance: Floats, width: float = 0.0012) -> Floats:
    return np.exp(-((distance / width) ** 2))


def seam(distance: Floats) -> Floats:
    """The shading of a groove between two slightly puffed edges, as a change of gain."""
    return 0.05 * line(distance, 0.006) - 0.26 * line(distance)


def box(u: Floats, v: Floats, half_u: float, half_v: float, radius: float = 0.003) -> Floats:
    """The signed distance to a rounded rectangle centred on u = v = 0."""
    du, dv = abs(u) - half_u + radius, abs(v) - half_v + radius
    return np.hypot(du.clip(0), dv.clip(0)) + np.minimum(np.maximum(du, dv), 0) - radius


def stripes(distance: Floats, period: float) -> Floats:
    return np.cos(2 * np.pi * distance / period)


def bump(values: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((values - centre) / width) ** 2))


def noise(places: Floats, cell: tuple[float, float, float] | float, seed: int = 0) -> Floats:
    """Smooth noise, mostly within -1 to 1, whose features are about `cell` metres across."""
    lattice = np.random.default_rng(seed).normal(0, 1.3, (32, 32, 32))
    return map_coordinates(lattice, (places / cell).T, order=2, mode="grid-wrap", prefilter=False)


def creases(places: Floats, cell: tuple[float, float, float], seed: int) -> Floats:
    """Rounded ridges that fork and fade out as folds in cloth do, from about -1 to 1."""
    ridges = 1.6 - 2.6 * np.tanh(np.hypot(1.8 * noise(places, cell, seed), 0.3))
    return ridges * smoothstep(-1.2, 0.4, noise(places, 1.2 * max(cell), seed + 100))
