"""Point-to-plane constraints on a head: stereo, landmarks and outlines all take this form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints, dot, unit
from calibration.camera import Camera
from fitting.geometry.pose import Pose
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks

# How far, in metres, a landmark typically is from its site on a well-fitted head. Brows are
# drawn on the skin rather than shaped in it, and the outline slides with the viewpoint.
_LANDMARK_SCATTER_M = (
    (np.concatenate(marks.EYES), 0.0006),
    (marks.INNER_LIPS, 0.0008),
    (marks.OUTER_LIPS, 0.0009),
    (marks.NOSE, 0.002),
    (np.concatenate([marks.RIGHT_BROW, marks.LEFT_BROW]), 0.006),
    (marks.JAW, 0.005),
)


@dataclass(frozen=True, eq=False)
class Constraints:
    sites: sparse.csr_array  # (m, head points) places on the mesh
    through: Floats  # (m, 3) a point of each one's plane: metres, booth frame
    normals: Floats  # (m, 3) unit, booth frame
    scatter: Floats  # (m,) metres of expected error

    @classmethod
    def join(cls, parts: Sequence["Constraints"]) -> "Constraints":
        return cls(
            sparse.vstack([part.sites for part in parts], format="csr"),
            np.concatenate([part.through for part in parts]),
            np.concatenate([part.normals for part in parts]),
            np.concatenate([part.scatter for part in parts]),
        )

    def residuals(self, points: Floats, pose: Pose) -> Floats:
        """(m,) metres along its normal that each site is short of its plane."""
        return dot(self.through - pose.to_booth(self.sites @ points), self.normals)


def on_rays(
    sites: sparse.csr_array, camera: Camera, pixels: Floats, scatter: Floats
) -> Constraints:
    """Sites that `camera` saw at `pixels` (n, 2): two planes meet in each ray."""
    rays = camera.rays(pixels)
    across = unit(np.cross(rays, camera.rotation[1]))
    return Constraints(
        sparse.vstack([sites, sites], format="csr"),
        np.broadcast_to(camera.centre, (2 * len(rays), 3)),
        np.vstack([across, np.cross(rays, across)]),
        np.tile(scatter, 2),
    )


def landmarks_seen(camera: Camera, landmarks: Floats) -> Constraints:
    """What a picture's landmarks (468 or more, 2) say of the features, the mouth being shut."""
    used, sites, scatter = _features()
    return on_rays(sites, camera, with_lips_together(landmarks)[used], scatter)


@cache
def _features() -> tuple[Ints, sparse.csr_array, Floats]:
    used = np.concatenate([group for group, _ in _LANDMARK_SCATTER_M])
    scatter = np.concatenate([np.full(len(group), value) for group, value in _LANDMARK_SCATTER_M])
    return used, landmark_sites()[used], scatter


def with_lips_together(landmarks: Floats) -> Floats:
    opposite: Ints = np.roll(marks.INNER_LIPS[::-1], 1)
    closed = landmarks.copy()
    closed[marks.INNER_LIPS] = (landmarks[marks.INNER_LIPS] + landmarks[opposite]) / 2
    return closed
