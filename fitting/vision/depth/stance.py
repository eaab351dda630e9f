"""Where a person's hands and feet are, read straight from their silhouette."""

import math
from collections.abc import Sized
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, unit
from fitting.vision.depth.silhouette import Silhouette

SIDES = {"Left": 1, "Right": -1}  # the sign of X

# Adults' proportions, as shares of their height.
_SHOULDER = np.array([0.107, 0.805, -0.04])  # the joint, from the floor under the belly
_BEYOND_THE_TRUNK = 0.185
_SHIN = (0.09, 0.15)
_KNEE, _WAIST = 0.3, (0.56, 0.6)
_CLEAR_DEGREES = 65
_CHEST = (0.6, 0.8)  # of whatever height is seen, seated or not
_SEATED_SPAN = 1.2  # of that height; a standing person's arms span 0.95 to 1.1 of it

_SPECK_M2 = 7e-4
_FINGERTIP_M2 = 9e-5
_BORDER_M = 0.015
_LAP_M = (0.25, 0.6)  # above the floor
_LAP_AHEAD_M = 0.22  # of the chest; a standing person's knees are under it, and a skirt nearly so
_TALLEST_SEATED_M = 1.6


@dataclass(frozen=True, eq=False)
class Arm:
    """One that reaches out beside the trunk."""

    fingertip: Floats  # (3,) floor frame
    direction: Floats  # (3,) unit, from the shoulder
    reach_m: float
    cut_off: bool  # by the edge of the picture

    @property
    def droop_degrees(self) -> float:
        return float(np.degrees(np.arctan2(-self.direction[1], abs(self.direction[0]))))

    @property
    def swing_degrees(self) -> float:
        """Forwards, towards the sensor."""
        return float(np.degrees(np.arcsin(self.direction[2])))


def find_arms(silhouette: Silhouette) -> list[Arm | None]:
    """The left and the right."""
    return [_find_arm(silhouette, side) for side in SIDES.values()]


def trunk_is_clear(arms: list[Arm | None]) -> bool:
    """Whether both sides of the trunk are part of the outline."""
    return all(arm and arm.droop_degrees < _CLEAR_DEGREES for arm in arms)


def arm_span_m(arms: list[Arm | None]) -> float:
    left, right = arms
    return float(np.linalg.norm(left.fingertip - right.fingertip)) if left and right else 0


def is_seated(silhouette: Silhouette) -> bool:
    """Their knees are well ahead of their chest, or their arms too long for their height."""
    points, height_m = silhouette.points, silhouette.height_m
    if height_m > _TALLEST_SEATED_M:
        return False
    if arm_span_m(find_arms(silhouette)) > _SEATED_SPAN * height_m:
        return True
    lap, chest = (
        points[(points[:, 1] > low) & (points[:, 1] < high), 2]
        for low, high in (_LAP_M, np.multiply(_CHEST, height_m))
    )
    if _is_speck(lap, silhouette) or _is_speck(chest, silhouette):
        return False
    return bool(np.quantile(lap, 0.75) - np.median(chest) > _LAP_AHEAD_M)


def _is_speck(readings: Sized, silhouette: Silhouette) -> bool:
    return len(readings) < _SPECK_M2 * silhouette.px_per_m**2


def find_shins(silhouette: Silhouette) -> Floats | None:
    """(2, 3) floor frame: the front of the left and right leg, a little above the ankle."""
    points, (low, high) = silhouette.points, np.multiply(_SHIN, silhouette.height_m)
    band = points[(points[:, 1] > low) & (points[:, 1] < high)]
    if _is_speck(band, silhouette) or np.ptp(band[:, 0]) < 0.02:
        return None
    on_left = band[:, 0] > np.quantile(band[:, 0], [0.02, 0.98]).mean()
    return np.array([band[on_left].mean(axis=0), band[~on_left].mean(axis=0)])


def _find_arm(silhouette: Silhouette, side: int) -> Arm | None:
    """None for an arm that hangs by the trunk, is held in front of it, or is missing."""
    points, height_m = silhouette.points, silhouette.height_m
    ground = silhouette.centre * [1, 0, 1]
    outside = side * (points[:, 0] - ground[0]) > _BEYOND_THE_TRUNK * height_m
    shares = points[:, 1] / height_m
    chosen = np.flatnonzero(outside & (shares > _WAIST[1]))
    # A full skirt is outside the trunk too, but nothing at the waist joins it to a raised arm.
    if _is_speck(chosen, silhouette) or (outside & (shares > _WAIST[0])).sum() > len(chosen):
        chosen = np.flatnonzero(outside & (shares > _KNEE))
    if _is_speck(chosen, silhouette):
        return None
    spokes = points[chosen] - (ground + _SHOULDER * [side, 1, 1] * height_m)
    furthest = np.argsort(np.linalg.norm(spokes[:, :2], axis=1))[
        -math.ceil(_FINGERTIP_M2 * silhouette.px_per_m**2) :
    ]
    spoke, pixels = np.median(spokes[furthest], axis=0), silhouette.pixels[chosen[furthest]]
    to_border_px = np.minimum(pixels, np.array(silhouette.depth.shape[::-1]) - 1 - pixels).min()
    cut_off = to_border_px < max(1, _BORDER_M * silhouette.px_per_m)
    fingertip = np.median(points[chosen[furthest]], axis=0)
    return Arm(fingertip, unit(spoke), float(np.linalg.norm(spoke)), bool(cut_off))
