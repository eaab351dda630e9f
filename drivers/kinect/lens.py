"""Turning the Kinect's mirrored, distorted frames into those of a plain pinhole camera."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from boothkit.arrays import DepthMap, Floats
from drivers.base import Intrinsics

HEIGHT, WIDTH = 424, 512


@dataclass(frozen=True)
class Lens:
    """The factory calibration, in pixels of the mirrored frame, with OpenCV's distortion terms."""

    fx: float
    fy: float
    cx: float
    cy: float
    k1: float = 0
    k2: float = 0
    k3: float = 0
    p1: float = 0
    p2: float = 0

    @property
    def plausible(self) -> bool:
        """The Windows runtime reports zeros until the stream has run for a while."""
        finite = all(map(math.isfinite, astuple(self)))
        return finite and min(self.fx, self.fy) > 0 and 0 < self.cx < WIDTH and 0 < self.cy < HEIGHT

    def distort(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The raw frame's column and row on the rays (x, y, 1) of the mirrored view."""
        r2 = x * x + y * y
        gain = 1 + r2 * (self.k1 + r2 * (self.k2 + r2 * self.k3)) + 2 * (self.p1 * y + self.p2 * x)
        return (
            self.fx * (x * gain + self.p2 * r2) + self.cx,
            self.fy * (y * gain + self.p1 * r2) + self.cy,
        )


class Rectifier:
    """Undoes mirroring and distortion in one look-up. Blending would invent depths at edges."""

    def __init__(self, lens: Lens) -> None:
        self.intrinsics = Intrinsics(lens.fx, lens.fy, WIDTH - 1 - lens.cx, lens.cy)
        rows, columns = np.indices((HEIGHT, WIDTH))
        x, y = (WIDTH - 1 - columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy
        u, v = np.rint(lens.distort(x, y)).astype(np.intp)
        self._seen = (u >= 0) & (u < WIDTH) & (v >= 0) & (v < HEIGHT)
        self._source = np.where(self._seen, v * WIDTH + u, 0)

    def __call__(self, frame: DepthMap) -> DepthMap:
        return frame.take(self._source) * self._seen
