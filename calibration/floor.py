"""Finding the floor in a depth map of the empty booth."""

from dataclasses import replace

import numpy as np

from boothkit.arrays import DepthMap, Floats, unit
from boothkit.errors import InputError
from calibration.model import DepthSensor, Floor
from calibration.occupancy import person_distance_m

NO_FLOOR = (
    "The depth sensor sees no floor in the empty booth, so heights will be less exact. "
    "Tilt it down a little."
)

_MAX_TILT_DEG = 30
_TOLERANCE_M = 0.015
_LEAST_SHARE = 0.02  # of the frame
_LEAST_EXTENT_M = 0.05  # standard deviation the narrow way: a wall cut by a plane is only a line
_TRIALS, _SAMPLES = 600, 3000


def with_background(sensor: DepthSensor, background: DepthMap, label: str) -> DepthSensor:
    """Raises InputError unless the booth was empty."""
    sensor = replace(sensor, background=background, floor=find_floor(sensor, background))
    if distance := person_distance_m(sensor):
        raise InputError(
            f"{label} shows a person standing {distance:.1f} m from the depth sensor.",
            "Record the booth with nobody in view.",
        )
    return sensor


def find_floor(sensor: DepthSensor, background: DepthMap) -> Floor | None:
    """The level plane that holds most points and has fewest beneath it, if there is one."""
    points = sensor.points(background).astype(float)
    guess = _guess(points)
    if guess is None:
        return None
    points = points[background > 0]
    for tolerance in (2 * _TOLERANCE_M, _TOLERANCE_M, _TOLERANCE_M, _TOLERANCE_M / 2):
        near = points[np.abs(points @ guess.up + guess.sensor_height_m) < tolerance]
        if len(near) < _LEAST_SHARE * background.size / 2:
            return None
        guess = _fit(near)
    extent = np.sqrt(np.linalg.eigvalsh(np.cov(near.T))[1])
    return guess if extent > _LEAST_EXTENT_M and _is_level(guess.up) else None


def _guess(frame: Floats) -> Floor | None:
    """Trial planes pass through three nearby pixels, since the floor may be a small share."""
    random = np.random.default_rng(0)
    readings = np.argwhere(frame[..., 2] < 0)
    if len(readings) < _SAMPLES:
        return None
    lower = readings[len(readings) // 2 :]
    reach = len(frame) // 10
    pixels = random.choice(lower, _TRIALS) + random.integers(-reach, reach, (3, _TRIALS, 2))
    rows, columns = np.moveaxis(pixels.clip(0, np.array(frame.shape[:2]) - 1), -1, 0)
    a, b, c = frame[rows, columns]
    ups = unit(np.cross(b - a, c - a))
    ups *= np.sign(ups[:, 1:2])
    heights = -(ups * a).sum(axis=1)
    plausible = _is_level(ups) & (heights > 0.1)
    if not plausible.any():
        return None
    ups, heights = ups[plausible], heights[plausible]
    above = frame[tuple(random.choice(readings, _SAMPLES).T)] @ ups.T + heights
    score = (np.abs(above) < _TOLERANCE_M).sum(axis=0) - (above < -4 * _TOLERANCE_M).sum(axis=0)
    best = score.argmax()
    if score[best] < _LEAST_SHARE * _SAMPLES:
        return None
    return Floor(ups[best], float(heights[best]))


def _fit(points: Floats) -> Floor:
    """Noise lies along the rays, and a plane's inverse depth is linear in ray direction."""
    inverse_depth = -1 / points[:, 2]
    plane = np.linalg.lstsq(points * inverse_depth[:, None], -inverse_depth)[0]
    return Floor(unit(plane), 1 / float(np.linalg.norm(plane)))


def _is_level(ups: Floats) -> np.ndarray:
    return ups[..., 1] > np.cos(np.radians(_MAX_TILT_DEG))
