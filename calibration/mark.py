"""Learning where guests stand, from depth maps of something held or standing there."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from boothkit.arrays import DepthMap, Floats
from calibration.model import DepthSensor

_NEW_M = 0.1  # nearer than the empty booth by this much
_LOWEST_M = 0.7  # below this are feet, a stand's legs and whatever was put down
_FRONT_M2 = 0.06  # half of an A3 board, or a face and chest
_FRONT_TO_MARK_M = 0.12  # a face is about 0.1 ahead of the ankles, and a belly 0.15


def with_mark(sensor: DepthSensor, depths: Iterable[DepthMap]) -> DepthSensor:
    """The sensor with its `mark_m`, from the board's poses or from someone standing on the mark.

    The board is held where faces will be, in front of whoever holds it. It needs the empty booth
    and its floor, and is left as it was without them or with nothing in view.
    """
    fronts = [front for depth in depths if (front := _nearest_thing(sensor, depth)) is not None]
    if sensor.floor is None or not fronts:
        return sensor
    up, point = sensor.floor.up, np.median(fronts, axis=0) - [0, 0, _FRONT_TO_MARK_M]
    x, y, z = (point - up * (point @ up + sensor.floor.sensor_height_m)).round(3).tolist()
    return replace(sensor, mark_m=(x, y, z))


def _nearest_thing(sensor: DepthSensor, depth: DepthMap) -> Floats | None:
    """(3,) in the sensor's frame: the middle of the nearest patch that the empty booth lacks."""
    floor, empty = sensor.floor, sensor.background
    if floor is None or empty is None or empty.shape != depth.shape:
        return None
    # Where the empty booth gave no reading, something new cannot be told from a flicker, but
    # flickers are too few to make up a patch.
    new = (depth > 0) & ((empty == 0) | (depth < empty - 1000 * _NEW_M))
    points = sensor.points(depth)[new]
    points = points[points @ floor.up + floor.sensor_height_m > _LOWEST_M]
    points = points[np.argsort(-(points - np.outer(points @ floor.up, floor.up))[:, 2])]
    areas_m2 = np.cumsum(points[:, 2] ** 2) / (sensor.fx * sensor.fy)
    count = int(np.searchsorted(areas_m2, _FRONT_M2))
    return np.median(points[: count + 1], axis=0) if count < len(points) else None
