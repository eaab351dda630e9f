"""Points inside a profile. The face detector and the eye network cope with one."""

from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.vision.networks import Networks, Patch

_LEAST_SCORE = 0.55
_ZOOMS = (2.6, 3.1, 3.7, 4.4)  # the side of a closer look, in distances from the nose to the ear
_EYE_PATCHES_M = (0.042, 0.05, 0.058)
_STEADY_EYE_M = 0.003


@dataclass(frozen=True, eq=False)
class Keypoints:
    """Each is (2,) pixels, and good to about 5 mm."""

    eye: Floats
    nose: Floats
    mouth: Floats
    ear: Floats  # the opening of the near one

    @property
    def looks_right(self) -> bool:
        return bool(self.nose[0] > self.ear[0])


def find_keypoints(networks: Networks, picture: Pixels, places: list[Patch]) -> Keypoints | None:
    """Of the likeliest face in any of `places`: the median of several closer looks."""
    score, first = max((networks.keypoints(picture, p) for p in places), key=lambda seen: seen[0])
    if score < _LEAST_SCORE:
        return None
    eye, nose, _, ear = _near_side(first)
    looks = [
        networks.keypoints(picture, Patch(0.6 * eye + 0.4 * ear, side, mirrored=mirrored))
        for side in np.multiply(_ZOOMS, np.linalg.norm(nose - ear))
        for mirrored in (False, True)
    ]
    found = [_near_side(points) for score, points in looks if score > _LEAST_SCORE]
    return Keypoints(*np.median(found, axis=0)) if len(found) > len(looks) / 2 else None


def find_eye_corner(
    networks: Networks, picture: Pixels, near: Floats, px_per_m: float, looks_right: bool
) -> Floats | None:
    """(2,) the outer corner of the eye that is `near` a pixel, if looks of three sizes agree."""
    for _ in range(3):
        patches = [
            Patch(near, side * px_per_m, mirrored=not looks_right) for side in _EYE_PATCHES_M
        ]
        lids = np.array([networks.eye(picture, patch)[0] for patch in patches])
        near = np.median(lids, axis=0)[[0, 8]].mean(axis=0)
    steady = lids[:, 0].std(axis=0).max() < _STEADY_EYE_M * px_per_m
    return np.median(lids[:, 0], axis=0) if steady else None


def _near_side(points: Floats) -> Floats:
    """(4, 2) of the detector's six: of each pair, the one further from the nose can be seen."""
    away = np.linalg.norm(points - points[2], axis=1)
    return points[[away[:2].argmax(), 2, 3, 4 + away[4:].argmax()]]
