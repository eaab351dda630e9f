"""What a calibration's uncertainty comes to in millimetres, by linear error propagation."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from calibration.bundle import Adjustment
from calibration.camera import triangulate

_FACE_M = np.array(list(product((-0.07, 0.07), (-0.09, 0.09), (-0.05, 0.05))))  # a box around one
_STEP = 0.01  # standard deviations: small enough for the effect to be linear


@dataclass(frozen=True)
class Doubt:
    """Standard deviations. A wrongly measured square adds to them, and cannot be seen."""

    face_mm: float  # of a point on a face, once the face as a whole is put in place
    distance_mm: float  # of the face from the first camera


def doubt_at(mark: Floats, adjusted: Adjustment) -> Doubt:
    """For a face at `mark` (3,), in metres in the booth's frame."""
    cameras = adjusted.bundle.cameras
    pixels = [camera.project(mark + _FACE_M) for camera in cameras]
    face = triangulate(cameras, pixels)
    errors = [face_errors_mm(triangulate(rival, pixels), face) for rival in adjusted.rivals(_STEP)]
    return Doubt(*(np.linalg.norm(errors, axis=0) / _STEP).tolist())


def face_errors_mm(found: Floats, true: Floats) -> tuple[float, float]:
    """Of points (n, 3): RMS after rigid alignment, and in their distance from the origin."""
    centres = found.mean(axis=0), true.mean(axis=0)
    found, true = found - centres[0], true - centres[1]
    misses = Rotation.align_vectors(true, found)[0].apply(found) - true
    further = np.linalg.norm(centres[0]) - np.linalg.norm(centres[1])
    return 1000 * float(np.sqrt((misses**2).sum(axis=1).mean())), 1000 * float(further)
