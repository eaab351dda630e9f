"""A calibrated camera, and the geometry of several.

The booth frame is in metres and fixed to the first camera: +Y is up in its upright picture and
+Z points back at it, so that a guest faces roughly +Z. A camera's own frame is OpenCV's: +X right,
+Y down, +Z ahead. Pixels are upright and full size, with (0, 0) the centre of the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from boothkit.arrays import Floats, dot, unit
from boothkit.photos import Size

OPENCV_FROM_BOOTH = np.diag([1.0, -1.0, -1.0])

# How far from the middle a ray at angle t lands, before distortion: tan(t), or t for a fisheye.
Lens = Literal["standard", "fisheye"]

# OpenCV's default of five steps leaves a wide lens's corners pixels out.
_UNDISTORTED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-4)


@dataclass(frozen=True, eq=False)
class Camera:
    name: str
    size: Size  # upright
    matrix: Floats  # (3, 3) pixels
    distortion: Floats  # (5,) OpenCV's k1, k2, p1, p2, k3
    rotation: Floats  # (3, 3) booth to camera
    translation: Floats  # (3,) metres, booth to camera
    orientation: int = 1  # the EXIF code that stands this camera's stored pixels upright
    lens: Lens = "standard"

    @property
    def centre(self) -> Floats:
        """(3,) metres, booth frame."""
        return -self.rotation.T @ self.translation

    @property
    def focal_px(self) -> float:
        return float(self.matrix[0, 0] + self.matrix[1, 1]) / 2

    def to_camera(self, points: Floats) -> Floats:
        """Booth points (..., 3) in this camera's frame."""
        return points @ self.rotation.T.astype(points.dtype) + self.translation.astype(points.dtype)

    def ideal(self, local: Floats) -> tuple[Floats, Floats]:
        """Undistorted x and y (...), in focal lengths, of points (..., 3) in the camera's frame."""
        x, y, divisor = local[..., 0], local[..., 1], local[..., 2]
        if self.lens == "fisheye":
            off_axis = np.hypot(x, y) + 1e-12
            divisor = off_axis / np.arctan2(off_axis, divisor)
        return x / divisor, y / divisor

    def project(self, points: Floats) -> Floats:
        """Pixels (..., 2) of booth points (..., 3), at the points' precision."""
        x, y = self.ideal(self.to_camera(points))
        k1, k2, p1, p2, k3 = self.distortion.tolist()
        (fx, _, cx), (_, fy, cy), _ = self.matrix.tolist()
        r2 = x * x + y * y
        gain = 1 + r2 * (k1 + r2 * (k2 + r2 * k3)) + 2 * p1 * y + 2 * p2 * x
        return np.stack([fx * (x * gain + p2 * r2) + cx, fy * (y * gain + p1 * r2) + cy], axis=-1)

    def rays(self, pixels: Floats) -> Floats:
        """Unit directions (n, 3), booth frame, from the centre through pixels (n, 2)."""
        ideal = cv2.undistortPoints(
            pixels.reshape(-1, 1, 2).astype(float),
            self.matrix,
            self.distortion,
            criteria=_UNDISTORTED,
        ).reshape(-1, 2)
        ahead = np.ones(len(ideal))
        if self.lens == "fisheye":
            angle = np.linalg.norm(ideal, axis=1) + 1e-12
            ahead = angle / np.tan(angle)
        return unit(np.column_stack([ideal, ahead]) @ self.rotation)

    def cropped(self, left: float, top: float, size: Size, reduction: float = 1) -> "Camera":
        """The camera of a crop that starts at (`left`, `top`) and is `size` once reduced."""
        matrix = self.matrix.copy()
        matrix[:2, 2] += 0.5 - np.array([left, top])
        matrix[:2] /= reduction
        matrix[:2, 2] -= 0.5
        return replace(self, size=size, matrix=matrix)


def triangulate(cameras: Sequence[Camera], pixels: Sequence[Floats]) -> Floats:
    """Booth points (n, 3) nearest to the rays through each camera's pixels (n, 2)."""
    normal, target = np.zeros((len(pixels[0]), 3, 3)), np.zeros((len(pixels[0]), 3))
    for camera, seen in zip(cameras, pixels, strict=True):
        rays = camera.rays(seen)
        normal += np.eye(3) - rays[:, :, None] * rays[:, None, :]
        target += camera.centre - rays * dot(rays, camera.centre)[:, None]
    return np.linalg.solve(normal, target[..., None])[..., 0]
