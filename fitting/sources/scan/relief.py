"""What a camera sees of a scan's shape."""

from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, Pixels, unit
from calibration.camera import Camera
from fitting.render.colour import to_pixels
from fitting.render.raster import filled, rasterise
from fitting.render.scene import render, sample
from fitting.sources.scan.scan import Scan

_BACKDROP = (110, 114, 122)
_COMPLEXION = np.array([232, 190, 165], np.float32)
_LIGHT = unit(np.array([0, -0.6, 1], np.float32))  # in the picture's axes: ahead and above


class Relief:
    """The nearest surface at each pixel, whichever way its triangles wind."""

    def __init__(self, scan: Scan, camera: Camera) -> None:
        self.scan, self.camera = scan, camera
        depths = camera.to_camera(scan.positions)[:, 2]
        with np.errstate(all="ignore"):
            screen = camera.project(scan.positions)
        self.raster = rasterise(screen, depths, scan.triangles, camera.size)

    @cached_property
    def points(self) -> Floats:
        """(m, 3) at the covered pixels."""
        return self.raster.interpolate(self.scan.positions).astype(float)

    @cached_property
    def skin(self) -> Mask:
        """(height, width) where measured surface shows."""
        return self.raster.image(self.scan.is_skin(self.points))

    @cached_property
    def depth(self) -> Floats:
        """(height, width), holes and surroundings taking the nearest depth that there is."""
        if not len(self.raster.pixels):
            return np.ones(self.camera.size[::-1], np.float32)
        return filled(self.raster.depth, self.raster.mask)

    def lift(self, pixels: Floats) -> Floats:
        """(n, 3) the surface behind `pixels` (n, 2)."""
        rays = self.camera.rays(pixels)
        reach = sample(self.depth, pixels) / (rays @ self.camera.rotation[2])
        return self.camera.centre + rays * reach[:, None]

    def shaded(self) -> Pixels:
        """The shape in the colour of skin, lit from above as the networks expect a face to be."""
        side = self.camera.size[0]
        height = -self.depth * np.float32(self.camera.focal_px / np.median(self.depth))
        height -= height.mean()
        soft = cv2.GaussianBlur(height, (0, 0), max(side / 400, 0.6))
        down, across = np.gradient(soft)
        light = (unit(np.dstack([-across, -down, np.ones_like(soft)])) @ _LIGHT).clip(0)
        light = 0.5 + 0.5 * light
        covered = self.raster.mask[..., None]
        return to_pixels(np.where(covered, light[..., None] * _COMPLEXION, _BACKDROP))


def photograph(scan: Scan, camera: Camera, backdrop: tuple[int, int, int] = _BACKDROP) -> Pixels:
    """A scan's own colours, unlit."""
    return render(scan.meshes, camera, background=backdrop, samples=1, shading=0)
