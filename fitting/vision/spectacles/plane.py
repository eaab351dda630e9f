"""A view rectified onto the plane of the lenses, where lengths are metres and rims are lines."""

import cv2
import numpy as np

from boothkit.arrays import Floats, dot
from fitting.render.scene import sample
from fitting.vision.evidence import PosedView

PIXEL_M = 0.0004
_SIZE = (440, 240)
_NOISE_FLOOR = 16
_PLAIN = 0.14  # the contrast, in log colour, of a line that is as likely as not


class LensPlane:
    """Centred on `origin` (3,), in the rig's frame, and facing +Z."""

    def __init__(self, view: PosedView, origin: Floats) -> None:
        self._origin, self._eye = origin, view.camera.centre - origin
        # Sampled twice as finely and then averaged, since wire is thinner than a pixel.
        columns, rows = (((np.arange(side // 8) + 0.5) * 8 - side / 2) * PIXEL_M for side in _SIZE)
        x, y = np.meshgrid(columns, -rows)
        where = view.camera.project(origin + np.dstack([x, y, np.zeros_like(x)]))
        where = cv2.resize(where.astype(np.float32), None, fx=16, fy=16)
        fine = cv2.remap(view.pixels, where, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        colours = cv2.resize(fine, _SIZE, interpolation=cv2.INTER_AREA).astype(np.float32)
        self._logs = cv2.GaussianBlur(np.log(colours + _NOISE_FLOOR), (3, 3), 0.5)

    def logs(self, places: Floats) -> Floats:
        """(..., 3) log colours at places (..., 2), in metres from the origin."""
        pixels = places * [1, -1] / PIXEL_M + (np.array(_SIZE) - 1) / 2
        return sample(self._logs, pixels.reshape(-1, 2)).reshape(*places.shape[:-1], 3)

    def colours(self, places: Floats) -> Floats:
        return np.exp(self.logs(places)) - _NOISE_FLOOR

    def flatten(self, points: Floats) -> Floats:
        """(..., 2) where the view has points (..., 3) of the rig's frame on the plane."""
        rays = points - self._origin - self._eye
        return self._eye[:2] - rays[..., :2] * self._eye[2] / rays[..., 2:]

    def lift(self, places: Floats, ahead: Floats) -> Floats:
        """(..., 3) the points behind places (..., 2) that are `ahead` (...) metres of the plane."""
        across = places + (self._eye[:2] - places) * (ahead / self._eye[2])[..., None]
        return self._origin + np.concatenate([across, ahead[..., None]], axis=-1)

    def line(self, places: Floats, normals: Floats, width_m: float) -> Floats:
        """(...) from 0 to 1, that a line of that width runs through places (..., 2)."""
        a, b, c, d = (
            self.logs(places + normals * (edge + step))
            for edge in (-width_m / 2, width_m / 2)
            for step in (-PIXEL_M, PIXEL_M)
        )
        return ridge(b - a, d - c)


def line_contrast(entering: Floats, leaving: Floats) -> Floats:
    """(...) the weaker of two gradients (..., 3) of log colour, as far as it undoes the other."""
    stronger = np.sqrt(np.maximum(dot(entering, entering), dot(leaving, leaving)))
    return np.maximum(-dot(entering, leaving), 0) / (stronger + 1e-6)


def ridge(entering: Floats, leaving: Floats) -> Floats:
    """(...) from 0 to 1, that the gradients are the two sides of one line."""
    return _likelihood(line_contrast(entering, leaving))


def step_edge(gradient: Floats) -> Floats:
    """The same for the edge of a tinted lens, left outwards. A lone edge is a weaker sign."""
    return _likelihood(np.maximum(gradient.sum(axis=-1), 0) / 5)


def _likelihood(contrast: Floats) -> Floats:
    """It saturates, so that a faint wire all the way round beats a bold brow part of the way."""
    return contrast**2 / (contrast**2 + _PLAIN**2)
