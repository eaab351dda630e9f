"""The depth sensor's place in the floor frame.

The floor frame is in metres, with its origin on the floor under the sensor, +Y up and +Z back at
the sensor. It has the rig's axes, so a guest stands in it as the rig does, at negative Z.
"""

from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, unit
from calibration.model import DepthSensor, Floor


@dataclass(frozen=True, eq=False)
class DepthView:
    focal_px: Floats  # (2,) with the second negative, since rows run downwards
    centre_px: Floats  # (2,)
    axes: Floats  # (3, 3) the floor frame's axes, as rows, in the sensor's frame
    origin: Floats  # (3,) the sensor, in the floor frame

    @classmethod
    def over(cls, floor: Floor, sensor: DepthSensor) -> "DepthView":
        right = unit(np.cross(floor.up, [0.0, 0.0, 1.0]))
        return cls(
            np.array([sensor.fx, -sensor.fy], np.float32),
            np.array([sensor.cx, sensor.cy], np.float32),
            np.array([right, floor.up, np.cross(right, floor.up)], np.float32),
            np.array([0, floor.sensor_height_m, 0], np.float32),
        )

    def mark(self, sensor: DepthSensor) -> Floats | None:
        """(3,) where guests stand, if the calibration knows."""
        return None if sensor.mark_m is None else self.axes @ sensor.mark_m + self.origin

    def project(self, points: Floats) -> tuple[Floats, Floats]:
        """Pixels (..., 2) and depths (...,) in metres of floor-frame points (..., 3)."""
        local = (points - self.origin) @ self.axes
        depths = -local[..., 2]
        return local[..., :2] / depths[..., None] * self.focal_px + self.centre_px, depths

    def rays(self, pixels: Floats) -> Floats:
        """Floor-frame steps (..., 3) through pixels (..., 2), each a metre of depth long."""
        slopes = (pixels - self.centre_px) / self.focal_px
        return slopes @ self.axes[:, :2].T - self.axes[:, 2]

    def unproject(self, pixels: Floats, depths: Floats) -> Floats:
        """Floor-frame points (..., 3) at pixels (..., 2) and depths (...,) in metres."""
        return self.origin + self.rays(pixels) * depths[..., None]
