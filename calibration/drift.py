"""Whether a take's views still agree with the calibration, and if not, why.

Rays through the same point of a face should meet. A guest who sways between the shutters makes
them miss by a millimetre or two, all alike; a knocked camera makes them miss by more, or twists
them. Swapped cameras can leave them meeting, but they turn the face inside out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from boothkit.arrays import Floats, dot, unit
from calibration.camera import Camera, triangulate

State = Literal["agrees", "sway", "bumped", "swapped"]

_SEVERITY: tuple[State, ...] = ("agrees", "sway", "bumped", "swapped")
_LANDMARK_NOISE_MM = 1.0
_MOST_SWAY_MM = 3.0
_MOST_TWIST_DEG = 2.0


@dataclass(frozen=True)
class Drift:
    state: State
    offset_mm: float  # how far the rays typically miss each other at the face
    cameras: tuple[str, str]  # the pair that agrees least

    @property
    def needs_calibration(self) -> bool:
        return self.state in ("bumped", "swapped")

    @property
    def advice(self) -> str:
        first, second = self.cameras
        return {
            "agrees": "",
            "sway": f"The guest moved {self.offset_mm:.1f} mm between the shutters.",
            "bumped": f"Camera '{first}' or '{second}' has moved since it was calibrated. "
            "If the guest stood still, calibrate again.",
            "swapped": f"Cameras '{first}' and '{second}' are swapped. "
            "Exchange them in the config, or calibrate again.",
        }[self.state]


def check_drift(cameras: Sequence[Camera], pixels: Sequence[Floats]) -> Drift:
    """Judge the same landmarks (n, 2), spread over one face, in each camera's pixels."""
    drifts = (
        _check_pair([cameras[a], cameras[b]], [pixels[a], pixels[b]])
        for a, b in combinations(range(len(cameras)), 2)
    )
    return max(drifts, key=lambda drift: (_SEVERITY.index(drift.state), drift.offset_mm))


def _check_pair(cameras: Sequence[Camera], pixels: Sequence[Floats]) -> Drift:
    offset_mm, twist_deg = _disagreement(cameras, pixels)
    state: State = "agrees" if offset_mm < _LANDMARK_NOISE_MM else "sway"
    if _bulge_m(cameras, pixels) < 0 < _bulge_m(cameras, pixels[::-1]):
        state = "swapped"
    elif not (offset_mm < _MOST_SWAY_MM and twist_deg < _MOST_TWIST_DEG):
        state = "bumped"
    return Drift(state, offset_mm, (cameras[0].name, cameras[1].name))


def _disagreement(cameras: Sequence[Camera], pixels: Sequence[Floats]) -> tuple[float, float]:
    """Millimetres by which rays miss, and degrees by which that changes along the baseline."""
    first, second = (camera.rays(seen) for camera, seen in zip(cameras, pixels, strict=True))
    baseline = cameras[1].centre - cameras[0].centre
    misses = unit(np.cross(first, second)) @ baseline
    along = triangulate(cameras, pixels) @ unit(baseline)
    slope = np.cov(along, misses)[0, 1] / np.var(along, ddof=1)
    return 1000 * abs(float(np.median(misses))), abs(float(np.degrees(np.arctan(slope))))


def _bulge_m(cameras: Sequence[Camera], pixels: Sequence[Floats]) -> float:
    """How far the points' middle stands out from their rim; negative if behind the cameras."""
    points = triangulate(cameras, pixels)
    if np.median(cameras[0].to_camera(points)[:, 2]) <= 0:
        return -np.inf
    distances = np.linalg.norm(points - cameras[0].centre, axis=1)
    spread = pixels[0] - pixels[0].mean(axis=0)
    spread /= spread.std(axis=0)
    terms = np.column_stack([dot(spread, spread), spread, np.ones(len(spread))])
    return float(np.linalg.lstsq(terms, distances)[0][0])
