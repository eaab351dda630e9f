"""Filters on small pictures that mattes and textures are made with."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, Pixels


def disc(radius: float) -> Pixels:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(radius) + 1,) * 2)


def distance_to(mask: Mask) -> Floats:
    """Pixels from each pixel to the nearest of `mask`."""
    return cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3)


def opened(mask: Mask, radius: float) -> Mask:
    """The part of `mask` that a disc of `radius` pixels can reach from inside."""
    return distance_to(distance_to(~mask) > radius) <= radius + 0.5


def touching(mask: Mask, seeds: Mask) -> Mask:
    """The connected components of `mask` that hold any of `seeds`."""
    count, labels = cv2.connectedComponents(mask.view(np.uint8))
    kept = np.zeros(count, bool)
    kept[labels[seeds & mask]] = True
    return kept.take(labels)


def larger_than(mask: Mask, area: float) -> Mask:
    """The connected components of `mask` that have more pixels than `area`."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return mask & (stats[:, cv2.CC_STAT_AREA] > area).take(labels)


def scaled(values: Floats, factors: Floats) -> Floats:
    """(h, w, c) times (h, w): several times faster than numpy's broadcasting."""
    return values * cv2.merge([factors] * values.shape[2]).reshape(values.shape)


def push_pull(values: Floats, weights: Floats | Mask) -> Floats:
    """`values` (h, w, c) kept where `weights` (h, w) are one, and continued smoothly elsewhere."""
    weights = weights.astype(np.float32)
    sums = [scaled(values.astype(np.float32), weights)]
    totals = [weights]
    while min(totals[-1].shape) > 2:
        sums.append(cv2.pyrDown(sums[-1]).reshape(*(-(-np.array(totals[-1].shape) // 2)), -1))
        totals.append(cv2.pyrDown(totals[-1]))
    result = np.ones_like(sums[-1]) * sums[-1].sum(axis=(0, 1)) / (totals[-1].sum() + 1e-12)
    for level in reversed(range(len(sums))):
        total = totals[level]
        trust = np.minimum(total * 2**level, 1)
        result = cv2.resize(result, total.shape[::-1]).reshape(sums[level].shape)
        result = scaled(result, 1 - trust) + scaled(sums[level], trust / (total + 1e-12))
    return result


class GuidedFilter:
    """He's filter: it smooths pictures (h, w) up to the edges of a `guide` (h, w).

    Changes in the guide much smaller than `flatness` are not edges.
    """

    def __init__(self, guide: Floats, radius: int, flatness: float) -> None:
        self._guide, self._window = guide, (2 * radius + 1, 2 * radius + 1)
        self._level = self._mean(guide)
        self._variance = self._mean(guide * guide) - self._level**2 + flatness**2

    def __call__(self, values: Floats) -> Floats:
        value = self._mean(values)
        slope = (self._mean(self._guide * values) - self._level * value) / self._variance
        return self._mean(slope) * self._guide + self._mean(value - slope * self._level)

    def _mean(self, picture: Floats) -> Floats:
        return cv2.blur(picture, self._window)
