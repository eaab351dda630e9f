"""Dense stereo on the face, guided by a rough head.

Both photographs are warped through the rough surface into one view from between the cameras.
What disparity is left is small and smooth however wide the baseline, and is measured as optical
flow. Its part across the baseline cannot be shape: it is sway between the shutters.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, dot, smoothstep, unit
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.render.raster import rasterise
from fitting.render.scene import sample
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.modes import HeadFit
from fitting.vision.disparity import find_disparity, perpendicular
from fitting.vision.view import Face

_PIXEL_M = 0.00042
_CELL = 4  # pixels a side; the guide surface and the measured points have one sample a cell
_CELLS = (108, 140)
_SIZE = (_CELLS[0] * _CELL, _CELLS[1] * _CELL)
_BELOW_EYES_M = 0.025
_BEST_SCATTER_M, _WORST_SCATTER_M = 0.0001, 0.003
_WELL_GUIDED_PX = 10


@dataclass(frozen=True, eq=False)
class Match:
    cloud: Cloud
    cameras: tuple[Camera, Camera]  # of the crops, the second one moved to undo the sway
    sway_m: float
    correlation: float  # the median over the face, of the two views once matched: 1 at best
    well_guided: bool  # if not, matching again from a better head will find more


class StereoPair:
    def __init__(self, first: Face, second: Face, fit: HeadFit) -> None:
        self._cameras = (first.crop.camera, second.crop.camera)
        target = load_anatomy().eye_level - [0, _BELOW_EYES_M, 0]
        self._pictures = [_at_grid_scale(f, fit.pose.to_booth(target)) for f in (first, second)]
        x, y, z = between = fit.pose.to_rig(np.mean([c.centre for c in self._cameras], 0)) - target
        view = orbit(
            target,
            _SIZE[1] * _PIXEL_M,
            _CELLS,
            yaw_deg=np.degrees(np.arctan2(x, z)),
            pitch_deg=np.degrees(np.arctan2(y, np.hypot(x, z))),
            distance_m=float(np.linalg.norm(between)),
        )
        self._view = fit.pose.camera_in_booth(view)
        cells = np.indices(_CELLS[::-1])[::-1].reshape(2, -1).T
        self._cell_pixels = ((cells + 0.5) * _CELL - 0.5).astype(np.float32)
        on_unit_plane = np.column_stack([cells, np.ones(len(cells))]) @ np.linalg.inv(view.matrix).T
        self._cell_rays = (on_unit_plane @ self._view.rotation).astype(np.float32)
        baseline = self._view.rotation @ (self._cameras[1].centre - self._cameras[0].centre)
        self._along = unit(baseline[:2]).astype(np.float32)

    def match(self, fit: HeadFit) -> Match:
        """Measure the face, given a head that is within several millimetres of it."""
        guide, on_face = self._guide(fit)
        first, second = (self._warp(picture, guide) for picture in self._pictures)
        found = find_disparity(first, second, self._along, cv2.resize(np.uint8(on_face), _SIZE) > 0)
        disparity, sway, correlation, scatter_px = (
            cv2.resize(values, _CELLS).ravel()
            for values in (found.along, found.across, found.correlation, found.scatter)
        )
        on_face = on_face.ravel()

        shift = disparity[:, None] * self._along + sway[:, None] * perpendicular(self._along)
        seen = sample(guide, (self._cell_pixels + shift + 0.5) / _CELL - 0.5)
        points, convergence = _intersect(self._cameras, guide.reshape(-1, 3), seen)
        scatter = np.hypot(scatter_px * _PIXEL_M / convergence, _BEST_SCATTER_M)
        scatter /= smoothstep(0.3, 0.85, correlation) + 1e-6
        kept = on_face & (scatter < _WORST_SCATTER_M)

        sway_m = float(np.median(sway[on_face])) * _PIXEL_M
        moved = self._view.rotation[:2].T @ perpendicular(self._along) * sway_m
        second_camera = self._cameras[1]
        steadied = replace(second_camera, translation=second_camera.to_camera(moved))
        return Match(
            Cloud(points[kept].astype(float), scatter[kept].astype(float)),
            (self._cameras[0], steadied),
            abs(sway_m),
            float(np.median(correlation[on_face])),
            float(np.ptp(np.percentile(disparity[on_face], [10, 90]))) < _WELL_GUIDED_PX,
        )

    def _guide(self, fit: HeadFit) -> tuple[Floats, Mask]:
        """A smooth surface (rows, columns, 3) in the booth over every cell, and which are face."""
        anatomy, points = load_anatomy(), fit.pose.to_booth(fit.points)
        depths = self._view.to_camera(points)[:, 2]
        raster = rasterise(self._view.project(points), depths, anatomy.front, _CELLS, cull=True)
        nearest = depths.min()
        depth = raster.image(raster.interpolate(depths - nearest))
        covered = raster.mask.astype(np.float32)
        # A tight blur on the head, giving way to ever wider ones off it and in the eyes.
        layers = np.dstack([depth, covered])
        blurs = [cv2.GaussianBlur(layers, (0, 0), sigma) for sigma in (1, 3, 9)]
        total = blurs[0] + 1e-2 * blurs[1] + 1e-4 * blurs[2]
        depth = nearest + (total[..., 0] + 1e-9) / (total[..., 1] + 1e-8)
        guide = np.float32(self._view.centre) + self._cell_rays * np.float32(depth).reshape(-1, 1)
        return guide.reshape(*depth.shape, 3), raster.mask

    def _warp(self, picture: tuple[Floats, Camera], guide: Floats) -> Floats:
        pixels, camera = picture
        where = cv2.resize(camera.project(guide), _SIZE)
        return cv2.remap(pixels, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _at_grid_scale(face: Face, place: Floats) -> tuple[Floats, Camera]:
    """The face in grey, reduced to little finer than the grid so that warping does not alias."""
    camera = face.crop.camera
    pixel_m = camera.to_camera(place)[2] / camera.focal_px
    reduction = max(1, int(_PIXEL_M / pixel_m + 0.2))
    size = (camera.size[0] // reduction, camera.size[1] // reduction)
    whole = face.grey[: size[1] * reduction, : size[0] * reduction]
    pixels = cv2.resize(whole, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    return pixels, camera.cropped(0, 0, size, reduction)


def _intersect(
    cameras: tuple[Camera, Camera], first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """Where each camera's ray through its own points (n, 3) meets the other's, and their sine."""
    a, b = unit(first - cameras[0].centre), unit(second - cameras[1].centre)
    gap, cosine = second - first, dot(a, b)
    sine_squared = np.maximum(1 - cosine**2, 1e-9)
    reach = (dot(gap, a) - cosine * dot(gap, b)) / sine_squared
    return first + a * reach[:, None], np.sqrt(sine_squared)
