"""Whether a take's views still agree with the calibration, and if not, why.

Rays through the same point of a face should meet. A guest who sways between the shutters makes
them miss by a millimetre or two, all alike; a knocked camera makes them miss by more, or twists
them. Swapped cameras can leave them meeting, but they turn the face inside out. Where the backdrop
has marks it settles the matter, and also shows the one turn that rays cannot: along the baseline.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Pixels, dot, unit
from calibration.backdrop import Backdrop
from calibration.camera import Camera, triangulate

State = Literal["agrees", "sway", "bumped", "swapped"]

_SEVERITY: tuple[State, ...] = ("agrees", "sway", "bumped", "swapped")
_LANDMARK_NOISE_MM = 1.0
_MOST_SWAY_MM = 3.0
_MOST_TWIST_DEG = 4.0
_MOST_TURN_DEG = 0.04  # of one camera's backdrop against the other's: 1.4 mm at 2 m
_MOST_PROVEN_SWAY_MM = 15.0  # when the backdrop shows that neither camera turned


@dataclass(frozen=True)
class Drift:
    state: State
    offset_mm: float  # how far the rays typically miss each other at the face
    cameras: tuple[str, str]  # the pair that agrees least
    culprit: str | None = None  # the camera that moved, where its backdrop shows it

    @property
    def needs_calibration(self) -> bool:
        return self.state in ("bumped", "swapped")

    @property
    def advice(self) -> str:
        first, second = self.cameras
        if self.culprit:
            return f"Camera '{self.culprit}' has moved since it was calibrated. Calibrate again."
        return {
            "agrees": "",
            "sway": f"The guest moved {self.offset_mm:.1f} mm between the shutters.",
            "bumped": f"Camera '{first}' or '{second}' has moved since it was calibrated. "
            "If the guest stood still, calibrate again.",
            "swapped": f"Cameras '{first}' and '{second}' are swapped. "
            "Exchange them in the config, or calibrate again.",
        }[self.state]


def check_drift(
    cameras: Sequence[Camera],
    pixels: Sequence[Floats],
    backdrops: Mapping[str, Backdrop] | None = None,
    pictures: Sequence[Pixels] = (),
) -> Drift:
    """Judge the same landmarks (n, 2), spread over one face, in each camera's pixels.

    `pictures` are the cameras' whole views, best at an eighth of full size, to compare with the
    calibration's `backdrops`.
    """
    turns = {
        camera.name: backdrops[camera.name].turn(camera, picture)
        for camera, picture in zip(cameras, pictures, strict=False)
        if backdrops and camera.name in backdrops
    }
    drifts = (
        _check_pair([cameras[a], cameras[b]], [pixels[a], pixels[b]], turns)
        for a, b in combinations(range(len(cameras)), 2)
    )
    return max(drifts, key=lambda drift: (_SEVERITY.index(drift.state), drift.offset_mm))


def _check_pair(
    cameras: Sequence[Camera], pixels: Sequence[Floats], turns: Mapping[str, Rotation | None]
) -> Drift:
    names = (cameras[0].name, cameras[1].name)
    offset_mm, twist_deg = _disagreement(cameras, pixels)
    meet_if_swapped = _disagreement(cameras, pixels[::-1])[0] < max(offset_mm, _MOST_SWAY_MM)
    if meet_if_swapped and _bulge_m(cameras, pixels[::-1]) > _bulge_m(cameras, pixels):
        return Drift("swapped", offset_mm, names)
    most_sway_mm = _MOST_SWAY_MM
    first, second = map(turns.get, names)
    if first is not None and second is not None:
        # A curtain that moved, or a stand that carries both cameras, turns both views alike.
        if _aim_change_deg(first * second.inv(), cameras[0]) > _MOST_TURN_DEG:
            moved = names[0] if first.magnitude() > second.magnitude() else names[1]
            return Drift("bumped", offset_mm, names, culprit=moved)
        most_sway_mm = _MOST_PROVEN_SWAY_MM
    if not (offset_mm < most_sway_mm and twist_deg < _MOST_TWIST_DEG):
        return Drift("bumped", offset_mm, names)
    return Drift("agrees" if offset_mm < _LANDMARK_NOISE_MM else "sway", offset_mm, names)


def _aim_change_deg(turn: Rotation, camera: Camera) -> float:
    """How far a turn moves a face, which is seldom more than a tenth of a radian off the axis."""
    return float(np.linalg.norm(camera.rotation @ turn.as_rotvec(degrees=True) * [1, 1, 0.1]))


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
