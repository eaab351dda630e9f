"""Everything that is known about a booth's geometry."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from boothkit.arrays import DepthMap, Floats
from boothkit.photos import Photo, Size
from calibration.backdrop import Backdrop
from calibration.camera import OPENCV_FROM_BOOTH, Camera

MAX_RMS_PX = 2.0  # a calibration with more reprojection error is neither made nor saved


@dataclass(frozen=True, eq=False)
class Floor:
    """A plane in the depth sensor's frame: a point p is `p @ up + sensor_height_m` above it."""

    up: Floats  # (3,) unit
    sensor_height_m: float


@dataclass(frozen=True, eq=False)
class ColourCamera:
    """The depth sensor's own: `camera.project(sensor.points(depth))` gives its pixels."""

    camera: Camera  # posed in the depth sensor's frame, not the booth's
    plate: Photo | None = None  # the empty booth, at `camera.size`

    @classmethod
    def registered(
        cls,
        size: Size,
        pinhole: tuple[float, float, float, float],
        rotation: ArrayLike,
        translation_m: ArrayLike,
        plate: Photo | None = None,
    ) -> Self:
        """From (fx, fy, cx, cy) and the motion from depth to colour, both in OpenCV's axes."""
        fx, fy, cx, cy = pinhole
        matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], float)
        pose = np.asarray(rotation, float) @ OPENCV_FROM_BOOTH, np.asarray(translation_m, float)
        return cls(Camera("depth-colour", size, matrix, np.zeros(5), *pose), plate)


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
    colour: ColourCamera | None = None
    mark_m: tuple[float, float, float] | None = None  # where guests stand, on the floor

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
