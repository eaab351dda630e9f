"""Rigid motions, and rigid alignment."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from calibration.camera import Camera


@dataclass(frozen=True, eq=False)
class Pose:
    """A rigid motion from the rig's frame to the booth's."""

    rotation: Floats  # (3, 3)
    translation: Floats  # (3,) metres

    @classmethod
    def aligning(cls, rig_points: Floats, booth_points: Floats) -> "Pose":
        """Orthogonal Procrustes (Kabsch): minimises the squared distances of pairs (n, 3)."""
        source, target = rig_points.mean(axis=0), booth_points.mean(axis=0)
        turn = Rotation.align_vectors(booth_points - target, rig_points - source)[0].as_matrix()
        return cls(turn, target - turn @ source)

    def to_booth(self, points: Floats) -> Floats:
        return points @ self.rotation.T + self.translation

    def to_rig(self, points: Floats) -> Floats:
        return (points - self.translation) @ self.rotation

    def inverse(self) -> "Pose":
        return Pose(self.rotation.T, self.to_rig(np.zeros(3)))

    def camera_in_booth(self, camera: Camera) -> Camera:
        return self.inverse().camera_in_rig(camera)

    def camera_in_rig(self, camera: Camera) -> Camera:
        """The camera that sees the upright head as `camera` saw it in the booth."""
        return replace(
            camera,
            rotation=camera.rotation @ self.rotation,
            translation=camera.to_camera(self.translation),
        )

    def nudged(self, step: Floats, pivot: Floats) -> "Pose":
        """After a small motion in the rig's frame: (6,) a rotation vector and a shift."""
        turn = Rotation.from_rotvec(step[:3]).as_matrix()
        return Pose(self.rotation @ turn, self.to_booth(pivot - turn @ pivot + step[3:]))

    def angles_deg(self, viewer: Floats, pivot: Floats) -> Floats:
        """(3,) yaw to its left, pitch up and roll of a head at `pivot`, seen from `viewer`."""
        x, y, z = self.to_rig(viewer) - pivot
        roll = np.arctan2(self.rotation[1, 0], self.rotation[1, 1])
        return np.degrees([np.arctan2(-x, z), np.arctan2(-y, np.hypot(x, z)), roll])


def similarity(source: Floats, target: Floats) -> tuple[Pose, float]:
    """As `Pose.aligning`, once `source` is multiplied by the least-squares scale (Umeyama)."""
    turned = (source - source.mean(axis=0)) @ Pose.aligning(source, target).rotation.T
    scale = float((turned * target).sum() / (turned**2).sum())
    return Pose.aligning(source * scale, target), scale
