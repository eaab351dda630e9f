"""Everything that is known about a booth's geometry."""

from dataclasses import dataclass, field

import numpy as np

from boothkit.arrays import DepthMap, Floats
from calibration.backdrop import Backdrop
from calibration.camera import Camera

MAX_RMS_PX = 2.0  # a calibration with more reprojection error is neither made nor saved


@dataclass(frozen=True, eq=False)
class Floor:
    """A plane in the depth sensor's frame: a point p is `p @ up + sensor_height_m` above it."""

    up: Floats  # (3,) unit
    sensor_height_m: float


@dataclass(frozen=True, eq=False)
class DepthSensor:
    """Its frame is in metres with +X right, +Y up and +Z back at the sensor.

    It is not registered to the cameras: the head comes from them, and the body from it.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    background: DepthMap | None = None  # the empty booth
    floor: Floor | None = None

    def points(self, depth: DepthMap) -> Floats:
        """(height, width, 3) metres in the sensor's frame; the origin where there is no reading."""
        rows, columns = np.indices(depth.shape, dtype=np.float32)
        ahead = depth.astype(np.float32) / 1000
        x, y = (columns - self.cx) / self.fx * ahead, (self.cy - rows) / self.fy * ahead
        return np.stack([x, y, -ahead], axis=-1)


@dataclass(frozen=True, eq=False)
class Calibration:
    cameras: tuple[Camera, ...]  # two or more, by name
    depth: DepthSensor | None
    # Per camera, the sRGB colour (3,), 0 to 255, of the board's white squares.
    whites: dict[str, Floats]
    rms_px: float
    created: str  # ISO 8601, UTC
    backdrops: dict[str, Backdrop] = field(default_factory=dict)  # by camera
