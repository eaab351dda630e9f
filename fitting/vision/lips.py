"""The line between closed lips, which the network places up to a millimetre or two out."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels

# In mouth widths: the widest gap that the network reports of closed lips, and where to search.
_CLOSED = 0.15
_OFFSETS = np.linspace(-0.05, 0.05, 33)
_OFFSET_SCATTER = 0.03
_COLUMNS = np.linspace(0, 10, 41)  # counted in landmarks, from corner to corner


def refine_lips(picture: Pixels, ring: Floats) -> Floats:
    """The inner lips' ring (20, 2), moved onto the dark line between them if they are closed."""
    lower, upper = ring[:11], np.roll(ring, -1, axis=0)[:8:-1]
    across = lower[-1] - lower[0]
    if np.linalg.norm(lower - upper, axis=1).max() > _CLOSED * np.linalg.norm(across):
        return ring
    down = across[::-1] * [-1, 1]
    line = np.column_stack([np.interp(_COLUMNS, range(11), xy) for xy in (lower + upper).T / 2])
    places = (line[:, None] + _OFFSETS[:, None] * down).astype(np.float32)
    light = cv2.remap(picture, places, None, cv2.INTER_LINEAR).mean(axis=2)
    near, far = (cv2.GaussianBlur(light, (0, 0), sigma, sigmaY=2) for sigma in (1, 6))
    darkness = (far - near) * np.exp(-0.5 * (_OFFSETS / _OFFSET_SCATTER) ** 2)
    weights = np.sqrt(darkness.max(axis=1).clip(0) + 1e-3)
    shift = np.polynomial.Polynomial.fit(_COLUMNS, _OFFSETS[darkness.argmax(axis=1)], 2, w=weights)
    return ring + shift(10 - np.abs(np.arange(20) - 10))[:, None] * down
