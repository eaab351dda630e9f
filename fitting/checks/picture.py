"""Measures of a photograph's quality."""

import cv2
import numpy as np

from boothkit.arrays import Pixels
from fitting.checks.portrait import PX_PER_MM, Portrait

_FINE_MM, _COARSE_MM = 0.4, 1.5
_DIRECTIONS = np.array([(1, 0), (0, 1), (0.707, 0.707), (0.707, -0.707)], np.float32)
_STRONGEST = 0.005  # the share of the face that is taken to be its edges
_CLIPPED = 250


def blur_mm(portrait: Portrait) -> float:
    """How wide the face's strongest edges are, as a Gaussian's sigma, in the worst direction.

    Blurring an edge weakens its slope by a ratio that depends on how soft it already was, and not
    on its contrast, so smooth, dark and pale faces all measure alike.
    """
    inside = np.flatnonzero(portrait.on_face)
    slopes = []
    for sigma_mm in (_FINE_MM, _COARSE_MM):
        smooth = cv2.GaussianBlur(portrait.grey, (0, 0), sigma_mm * PX_PER_MM)
        gradient = [cv2.Sobel(smooth, -1, *axis).ravel()[inside] for axis in ((1, 0), (0, 1))]
        count = int(_STRONGEST * len(inside)) + 1
        along = abs(_DIRECTIONS @ np.array(gradient))
        slopes.append(np.partition(along, -count)[:, -count:].mean(axis=1) + 1e-3)
    squared = max(float((slopes[0] / slopes[1]).min()) ** 2, 1.001)
    return max((_COARSE_MM**2 - squared * _FINE_MM**2) / (squared - 1), 0) ** 0.5


def highlight_level(pixels: Pixels) -> int:
    """From 0 to 255: the level that the brightest 0.2% of a picture reaches in some channel."""
    counts = np.bincount(_brightest_channel(pixels).ravel(), minlength=256).cumsum()
    return int(np.searchsorted(counts, 0.998 * counts[-1]))


def clipped_share(pixels: Pixels) -> float:
    """Of pixels (..., 3), those burnt out: skin loses red first, and its detail with green."""
    return float((pixels[..., :2] >= _CLIPPED).mean())


def _brightest_channel(pixels: Pixels) -> Pixels:
    return np.maximum(np.maximum(pixels[..., 0], pixels[..., 1]), pixels[..., 2])
