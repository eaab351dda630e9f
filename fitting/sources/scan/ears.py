"""The rig's ears moved, turned and sized to a scan's, where the scan shows them."""

import itertools

import cv2
import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.render.raster import rasterise
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.scan import Scan

_CELL_M, _SIDE = 0.001, 140  # of the height maps, which look at an ear from the side
_EAR_SIDE = 80
_SIZES = (0.9, 1.0, 1.1, 1.2)
_TURNS_DEG = (-12, -6, 0, 6, 12)
_ALIKE = 0.5  # correlation of the folds; hair over an ear gives less
_REACH_M = 0.04  # of the skin that gives way to a moving ear


def fit_ears(points: Floats, scan: Scan) -> tuple[Floats, int]:
    """A head's points, and how many of its ears were found on `scan`, in the same frame.

    An ear that is hidden mirrors the other.
    """
    anatomy = load_anatomy()
    ears = [
        np.flatnonzero((anatomy.regions["ears"] > 0.5) & (points[:, 0] * s > 0)) for s in (1, -1)
    ]
    motions = [_match(points, ear, scan) for ear in ears]
    moved = points.copy()
    for ear, motion, other in zip(ears, motions, motions[::-1], strict=True):
        if motion is None and other is not None:
            motion = other[anatomy.mirror] * [-1, 1, 1]
        if motion is not None:
            apart = KDTree(anatomy.points[ear]).query(anatomy.points)[0]
            moved += motion * smoothstep(_REACH_M, 0, apart)[:, None] ** 2
    return moved, sum(motion is not None for motion in motions)


def _match(points: Floats, ear: Ints, scan: Scan) -> Floats | None:
    """(head points, 3) the motion that lays one ear on the scan's, as it would move every point."""
    centre = (points[ear].min(axis=0) + points[ear].max(axis=0)) / 2
    own = _heights(points - centre, load_anatomy().skin.triangles, np.sign(centre[0]))
    seen = _heights(scan.positions - centre, scan.triangles, np.sign(centre[0]))
    own_folds, seen_folds = _folds(own), _folds(seen)
    middle, best, warp = (_SIDE - 1) / 2, _ALIKE, None
    for size, turn in itertools.product(_SIZES, _TURNS_DEG):
        trial = cv2.getRotationMatrix2D((middle, middle), turn, size)
        trial[:, 2] -= (_SIDE - _EAR_SIDE) / 2
        pattern = cv2.warpAffine(own_folds, trial, (_EAR_SIDE, _EAR_SIDE))[:, 12:-12]
        scores = cv2.matchTemplate(seen_folds[:, 12:-12], pattern, cv2.TM_CCOEFF_NORMED)
        _, score, _, corner = cv2.minMaxLoc(scores)
        if score > best:
            trial[:, 2] += corner
            best, warp = score, trial
    if warp is None:
        return None
    before = (points - centre)[:, :0:-1] / _CELL_M + middle
    after = before @ warp[:, :2].T + warp[:, 2]
    outward = np.median(sample(seen, after[ear]) - sample(own, before[ear])).clip(-0.02, 0.02)
    across = np.full(len(points), outward * np.sign(centre[0]))
    return np.column_stack([across, (after - before)[:, ::-1] * _CELL_M])


def _heights(offsets: Floats, triangles: Ints, sign: float) -> Floats:
    """(side, side) metres outward, by Y and Z."""
    screen, heights = offsets[:, :0:-1] / _CELL_M + (_SIDE - 1) / 2, offsets[:, 0] * sign
    raster = rasterise(screen, -heights, triangles, (_SIDE, _SIDE), perspective=False)
    return raster.image(raster.interpolate(heights), fill=-0.04).clip(-0.04)


def _folds(heights: Floats) -> Floats:
    fine, broad = (cv2.GaussianBlur(heights, (0, 0), blur) for blur in (1.5, 6))
    return np.tanh((fine - broad) / 0.003)
