"""Array aliases. Each use states its shape, unit and frame beside it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Pixels = NDArray[np.uint8]  # (height, width, 3) sRGB in RGB order, or (height, width) grey
DepthMap = NDArray[np.uint16]  # (height, width) millimetres, unmirrored, 0 = no reading


def unit(vectors: Floats) -> Floats:
    """Vectors (..., n) scaled to length one; zero vectors stay zero."""
    length = np.sqrt(dot(vectors, vectors))[..., None]
    return vectors / np.maximum(length, 1e-20)


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def smoothstep(start: float, end: float, values: Floats) -> Floats:
    """0 at `start`, 1 at `end`, and smooth between. `end` may be the smaller."""
    t = np.clip((values - start) / (end - start), 0, 1)
    return t * t * (3 - 2 * t)
