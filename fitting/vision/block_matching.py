"""Coarse stereo on hair and headwear, by semi-global block matching.

Two views are warped onto a plane through the head that is parallel to their baseline. That
rectifies them whichever way the cameras stand, and leaves a disparity of zero on the plane.
"""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from boothkit.arrays import Floats, unit
from fitting.geometry.cloud import Cloud
from fitting.vision.evidence import PosedView

_PIXEL_M = 0.0012
_DEPTHS_M = np.array([-0.08, 0.23])  # from the plane, towards the cameras
_WIDEST = np.cos(np.radians(35))  # views farther apart than this show different sides of a hair
_BLOCK = 5
_MARGIN_M = 0.01


def match_cover(views: Sequence[PosedView], centre: Floats) -> Cloud:
    """Points on whatever covers a head at `centre`, from each neighbouring pair of views.

    One of a pair may be unparsed.
    """
    towards = np.array([unit(view.camera.centre - centre) for view in views]).reshape(-1, 3)
    order = np.argsort(np.arctan2(towards[:, 0], towards[:, 2]))
    clouds = [Cloud(np.zeros((0, 3)), np.zeros(0))]
    for first, second in pairwise(order):
        if _WIDEST < towards[first] @ towards[second] < 1 - 1e-4:
            parsed, other = sorted(
                (views[first], views[second]), key=lambda v: v.matte.cover is None
            )
            clouds.append(_match(parsed, other, centre))
    return Cloud(np.vstack([c.points for c in clouds]), np.concatenate([c.scatter for c in clouds]))


def _match(first: PosedView, second: PosedView, centre: Floats) -> Cloud:
    eyes = first.camera.centre, second.camera.centre
    baseline, along = float(np.linalg.norm(eyes[1] - eyes[0])), unit(eyes[1] - eyes[0])
    across = unit(np.cross(eyes[0] - centre, along))
    distance = float((eyes[0] - centre) @ np.cross(along, across))
    axes = np.array([along, across])
    low, high = baseline * _DEPTHS_M / (distance - np.minimum(_DEPTHS_M, distance / 2)) / _PIXEL_M
    least, count = int(low), -(-int(high - low) // 16) * 16

    def on_plane(start: Floats, step_m: float, size: Sequence[int]) -> Floats:
        cells = np.dstack(np.meshgrid(np.arange(size[0]), np.arange(size[1])))
        return centre + (start + cells * step_m) @ axes

    survey = on_plane(np.full(2, -0.36), 0.008, (90, 90))
    flat = (survey[_hairy(first, first.camera.project(survey)) > 0.5] - centre) @ axes.T
    if len(flat) < 10:
        return Cloud(np.zeros((0, 3)), np.zeros(0))
    # The matcher leaves out as many columns as it tries disparities.
    start = flat.min(axis=0) - _MARGIN_M - [(least + count) * _PIXEL_M, 0]
    cells = ((flat.max(axis=0) + _MARGIN_M - start) / _PIXEL_M - [least, 0]).astype(int) // 8 + 1
    grid = on_plane(start + 3.5 * _PIXEL_M, 8 * _PIXEL_M, cells)
    maps = [cv2.resize(np.float32(v.camera.project(grid)), cells * 8) for v in (first, second)]
    left, right = (_detail(view, where) for view, where in zip((first, second), maps, strict=True))
    matcher = cv2.StereoSGBM.create(
        least,
        count,
        _BLOCK,
        16 * _BLOCK**2,
        128 * _BLOCK**2,
        1,
        31,
        8,
        120,
        1,
        cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    disparity = matcher.compute(left, right)[::2, ::2] / 16
    rows, columns = np.nonzero((disparity > least) & (_hairy(first, maps[0][::2, ::2]) > 0.9))
    seen = centre + (start + np.column_stack([columns, rows]) * 2 * _PIXEL_M) @ axes
    nearer = baseline / (baseline + disparity[rows, columns] * _PIXEL_M)
    points = eyes[0] + (seen - eyes[0]) * nearer[:, None]
    if second.matte.cover is not None:
        points = points[_hairy(second, second.camera.project(points)) > 0.5]
    return Cloud(points, np.full(len(points), 0.3 * _PIXEL_M * distance / baseline))


def _hairy(view: PosedView, pixels: Floats) -> Floats:
    matte = view.matte
    return matte.covered(pixels) + (0 if matte.beard is None else matte.read(matte.beard, pixels))


def _detail(view: PosedView, where: Floats) -> np.ndarray:
    """The view on the plane, as bytes in which dark hair has as much contrast as fair."""
    grey = cv2.blur(cv2.cvtColor(view.pixels, cv2.COLOR_RGB2GRAY), (2, 2))
    grey = cv2.remap(grey, where, None, cv2.INTER_LINEAR).astype(np.float32)
    detail = grey - cv2.blur(grey, (9, 9))
    detail /= cv2.blur(abs(detail), (9, 9)) + 0.7
    return cv2.addWeighted(detail, 12, detail, 0, 128, dtype=cv2.CV_8U)
