"""Ponytails, plaits and buns: hair that stands too far off the head to be part of its shell.

One is lofted from an ellipse at each level. A profile gives its depth, and a view from behind
gives its width; either is taken to say something of the other.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Mask
from fitting.parts.hair.cut import NAPE_M, Cut
from fitting.parts.hair.lattice import Lattice
from fitting.parts.hair.sight import Sight
from fitting.vision.filters import distance_to, opened, touching

_ROWS, _COLUMNS = 22, 15
_PROUD_M = 0.03  # beyond the rest of the hair
_ROOT_M = 0.012  # how far it sinks into the shell
_ROUND_END_M = 0.015
_WIDEST_M = 0.06  # half its width


@dataclass(frozen=True, eq=False)
class Tail:
    places: Floats  # (rows, columns, 3)
    mask: Mask  # what it takes up of the view that showed it

    def holds(self, points: Floats) -> Mask:
        """Which of `points` (n, 3) are on it."""
        return KDTree(self.places.reshape(-1, 3)).query(points, distance_upper_bound=0.018)[0] < 1


def loft(levels: Floats, middles: Floats, halves: Floats) -> Floats:
    """A closed grid through ellipses at `levels` (n,), going down, of x and z (n, 2) each."""
    steps = (1 - np.cos(np.linspace(0, np.pi, _ROWS))) / 2  # closer at the ends, which are round
    y = levels[0] + steps * (levels[-1] - levels[0])
    smooth = gaussian_filter1d(np.hstack([middles, halves]), len(levels) / 30, 0, mode="nearest")
    x, z, across, deep = (np.interp(-y, -levels, values)[:, None] for values in smooth.T)
    from_end = np.minimum(y[0] - y, y - y[-1])[:, None] / _ROUND_END_M
    across, deep = (half * np.sqrt(1 - (1 - from_end).clip(0) ** 2) for half in (across, deep))
    around = np.linspace(0, 2 * np.pi, _COLUMNS)
    return np.dstack(
        np.broadcast_arrays(x + across * np.sin(around), y[:, None], z + deep * np.cos(around))
    )


def tail_in_profile(lattice: Lattice, cut: Cut, side: Sight, front: Sight) -> Tail | None:
    at = side.regions
    close_m = float(np.clip(cut.thickness_m, 0.016, 0.03))
    outer = opened(side.cover & (at.off_head > close_m) & (at.z < -0.01), 0.007 / at.pixel_m)
    outer = touching(outer, at.off_head > max(cut.thickness_m, close_m) + _PROUD_M)
    if outer.sum() * at.pixel_m**2 < 0.03**2:
        return None
    outer &= at.y > _end_of_bun_m(*_extents(at.y, at.z, outer))
    grown = side.cover & (distance_to(outer) * at.pixel_m < _ROOT_M)
    levels, low, high = _extents(at.y, at.z, grown)
    levels = np.minimum(levels, 0) + np.maximum(levels, 0) / side.stretch
    deep = (high - low) / 2
    across = np.minimum(0.85 * deep, _WIDEST_M * np.where(levels > 0, 1, 0.75))
    # A bun on top of the head shows its width from the front.
    heights, right, left = _extents(front.regions.y, front.regions.x, front.person)
    seen = np.interp(-levels, -heights, (left - right) / 2)
    across = np.where(
        levels > lattice.heights[0, 0] + close_m, np.maximum(across, 0.9 * seen), across
    )
    middles = np.column_stack([np.zeros_like(low), low + deep])
    places = loft(levels, middles, np.column_stack([across, deep]))
    return Tail(
        places + lattice.centre, side.cover & (at.off_head > close_m) & (distance_to(outer) < 12)
    )


def _end_of_bun_m(levels: Floats, low: Floats, high: Floats) -> float:
    """Where a high bun ends, and what stands off the head below it is only loose hair."""
    depths = high - low
    thin = (depths < 0.4 * depths.max()) & (levels < levels[depths.argmax()]) & (levels > 0)
    return float(levels[thin][0]) if thin.any() else -np.inf


def tail_from_behind(lattice: Lattice, back: Sight, measured: Floats) -> Tail | None:
    """`measured` (n, 3) are stereo points on the hair."""
    at = back.regions
    hanging = opened(back.cover & (at.y < NAPE_M - 0.02), 0.004 / at.pixel_m)
    hanging = touching(hanging, at.y < NAPE_M - 0.07)
    if not hanging.any():
        return None
    levels, low, high = _extents(at.y, at.x, hanging)
    if np.median(high - low) > 1.5 * _WIDEST_M:
        return None
    # Over the head it is hair on hair, and only its depth shows where it is tied.
    heights = np.arange(0.09, levels[-1], -0.005)
    x = np.interp(-heights, -levels, (low + high) / 2)
    half = np.interp(
        -heights, -levels, np.minimum((high - low) / 2, 1.3 * np.median(high - low) / 2)
    )
    skin = lattice.at(lattice.skin)[:, 0] - lattice.centre
    skull = np.interp(-heights, -skin[:, 1], skin[:, 2])
    offsets = measured - lattice.centre
    near = (abs(offsets[:, 1] - heights[:, None]) < 0.008) & (
        abs(offsets[:, 0] - x[:, None]) < half[:, None]
    )
    found = near.sum(axis=1) > 8
    outer = np.minimum.accumulate(skull) - 2 * half
    if found.sum() > 4:
        depths = [np.percentile(offsets[row, 2], 30) for row in near[found]]
        outer = gaussian_filter1d(np.interp(-heights, -heights[found], depths), 2, mode="nearest")
    tied = int(np.argmax((outer < skull - _PROUD_M) | (heights < -0.03)))
    heights, x, half, outer, skull = (v[tied:] for v in (heights, x, half, outer, skull))
    # Its top reaches in to the head.
    inner = outer + 2 * half
    inner += np.maximum(skull - inner, 0) * np.clip(1.6 - (heights[0] - heights) / 0.025, 0, 1)
    middles, halves = (
        np.column_stack([x, (inner + outer) / 2]),
        np.column_stack([half, (inner - outer) / 2]),
    )
    mask = cv2.dilate(hanging.view(np.uint8), None, iterations=3) > 0
    return Tail(loft(heights, middles, halves) + lattice.centre, mask)


def _extents(heights: Floats, sideways: Floats, mask: Mask) -> tuple[Floats, Floats, Floats]:
    """The levels, going down, at which `mask` has pixels, and how far they reach either way."""
    steps, rungs = np.unique(np.rint(heights[mask] / -0.005), return_inverse=True)
    low, high = np.full(len(steps), np.inf), np.full(len(steps), -np.inf)
    np.minimum.at(low, rungs, sideways[mask])
    np.maximum.at(high, rungs, sideways[mask])
    return steps * -0.005, low, high
