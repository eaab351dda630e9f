"""Noticing that someone stood in the booth when it was meant to be empty.

They would be subtracted from every guest. A person is told from stands, lamps and furniture by
having a head on top of a trunk, clear of what is behind them.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from boothkit.arrays import Floats, Ints, Mask
from calibration.model import DepthSensor

_ROWS = 120  # of the depth map that are looked at, about
_STEP = 0.04  # of distance: a larger jump between neighbours parts two things
_OFF_FLOOR_M = 0.08
_TALL_M = (0.8, 2.3)
# Metres below the top, and how much of each row is filled there: least and most.
_HEAD = ((0.06, 0.2), (0.09, 0.42))
_TRUNK = ((0.5, 0.75), (0.2, 0.9))
_HEAD_TO_SHOULDERS = 0.7  # at most, of the widest row


def person_distance_m(sensor: DepthSensor) -> float | None:
    """How far away someone stands in the sensor's background, if anyone does."""
    if sensor.background is None:
        return None
    stride = max(1, len(sensor.background) // _ROWS)
    points = sensor.points(sensor.background)[::stride, ::stride]
    distance, heights = -points[..., 2], points[..., 1]
    solid = distance > 0
    if sensor.floor:
        heights = points @ sensor.floor.up + sensor.floor.sensor_height_m
        solid &= heights > _OFF_FLOOR_M
    labels = _surfaces(distance, solid)
    for label in np.flatnonzero(np.bincount(labels[solid], minlength=1) > solid.size / 200):
        thing = labels == label
        if _is_person(thing, heights, distance * stride / sensor.fx):
            return float(np.median(distance[thing]))
    return None


def _surfaces(distance: Floats, solid: Mask) -> Ints:
    """(rows, columns) labels of the connected components of continuous depth."""
    index = np.arange(solid.size).reshape(solid.shape)
    first = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    second = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    reach = np.where(solid, distance, np.nan).ravel()
    joined = np.abs(reach[first] - reach[second]) < _STEP * reach[first]
    graph = coo_array((joined[joined], (first[joined], second[joined])), (solid.size,) * 2)
    return connected_components(graph, directed=False)[1].reshape(solid.shape)


def _is_person(thing: Mask, heights: Floats, pixel_m: Floats) -> bool:
    rows = thing.any(axis=1)
    widths = (thing * pixel_m).sum(axis=1)[rows]
    levels = (thing * heights).sum(axis=1)[rows] / thing.sum(axis=1)[rows]
    below_top = levels.max() - levels

    def width(band: tuple[float, float]) -> float:
        within = (band[0] <= below_top) & (below_top <= band[1])
        return float(np.median(widths[within])) if within.any() else 0.0

    return (
        _TALL_M[0] < below_top.max() < _TALL_M[1]
        and all(least < width(band) < most for band, (least, most) in (_HEAD, _TRUNK))
        and width(_HEAD[0]) < _HEAD_TO_SHOULDERS * widths[below_top < _TRUNK[0][1]].max()
    )
