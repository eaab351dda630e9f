"""The eyeball's texture, from the person's own iris without its highlights."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.eyes.eyeball import SCLERA, SIZE, draw_eyeball, draw_iris
from fitting.render.colour import LUMA, mix, to_pixels, weighted_median
from fitting.vision import landmarks as marks
from fitting.vision.evidence import PosedView
from fitting.vision.iris import iris_circle

_SIDE = 96  # pixels of the picture taken around each iris
_SPAN = 2.4  # iris radii from its centre to the picture's edge
_STEPS = (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE * 2 * _SPAN - _SPAN
_GRID = np.dstack(np.meshgrid(_STEPS, _STEPS))
_RADIUS = np.hypot(_GRID[..., 0], _GRID[..., 1])
# (11, pixels) each pixel's share in ten rings across the iris, and in all that is outside.
_RINGS = np.maximum(1 - abs((_RADIUS.ravel() * 10 - 0.5).clip(0, 10) - np.arange(11)[:, None]), 0)


def paint_eye(view: PosedView, eye_centre: Floats, eye_radius_m: float) -> Pixels:
    assert view.landmarks is not None
    circles = [iris_circle(view.landmarks[iris]) for iris in marks.IRISES]
    eyes = [
        _cut_out(view, *circle, view.landmarks[lids])
        for circle, lids in zip(circles, marks.EYES, strict=True)
    ]
    colours, clear = (np.array(part) for part in zip(*eyes, strict=True))
    metres_per_px = view.camera.to_camera(eye_centre)[2] / view.camera.focal_px
    size_m = np.clip(np.mean([radius for _, radius in circles]) * metres_per_px, 0.005, 0.0065)
    iris_radius = float(size_m / eye_radius_m)

    def typical(low: float, high: float) -> Floats:
        ring = np.broadcast_to((low < _RADIUS) & (high > _RADIUS), clear.shape)
        return weighted_median(colours[ring], clear[ring] + 1e-6)

    # Lids hide the top and bottom of the iris, so those are drawn in the colours of its rings.
    weights = _RINGS @ (clear.sum(axis=0).ravel() + 1e-6)
    totals = _RINGS @ (colours * (clear[..., None] + 5e-7)).sum(axis=0).reshape(-1, 3)
    rings = (totals / weights[:, None])[[*range(10), 9]]
    whole = (_RINGS.T @ rings).reshape(_SIDE, _SIDE, 3)
    best = int((clear * (_RADIUS < 1)).sum(axis=(1, 2)).argmax())
    real = cv2.GaussianBlur(clear[best], (0, 0), 1.5) * smoothstep(0.95, 0.7, _RADIUS)
    iris = mix(whole.astype(np.float32), colours[best], 0.7 * real**2)
    zoom = SIZE / 2 * iris_radius / (_SIDE / 2 / _SPAN)
    shift = (SIZE - 1) / 2 - zoom * (_SIDE - 1) / 2
    iris = cv2.warpAffine(
        iris, np.array([[zoom, 0, shift], [0, zoom, shift]]), (SIZE, SIZE), flags=cv2.INTER_CUBIC
    )
    # Painting out a highlight can cost the pupil its edge; a drawn iris gives it back.
    iris += 0.3 * (draw_iris(typical(0.5, 0.85), iris_radius) - iris)
    brightness = np.clip(1.15 * (typical(1.2, 1.9) @ LUMA) / (SCLERA @ LUMA), 0.55, 1)
    return draw_eyeball(iris, iris_radius, SCLERA * brightness)


def _cut_out(view: PosedView, centre: Floats, radius: float, lids: Floats) -> tuple[Floats, Floats]:
    """An eye with its highlights in-painted, and where it shows between the lids."""
    colours = view.colours(centre + _GRID * radius)
    opening = np.zeros((_SIDE, _SIDE), np.uint8)
    outline = ((lids - centre) / radius + _SPAN) * _SIDE / (2 * _SPAN) - 0.5
    cv2.fillPoly(opening, [outline.round().astype(np.int32)], 1)
    light, within = colours @ LUMA, _RADIUS < 0.9
    usual = np.median(light[within])
    highlights = cv2.dilate(np.uint8(within & (light > 1.25 * usual + 18)), None, iterations=2)
    repaired = cv2.inpaint(to_pixels(colours), highlights, 2, cv2.INPAINT_NS)
    clear = cv2.erode(opening, None, iterations=2) * (1 - 0.9 * highlights)
    return repaired.astype(np.float32), clear.astype(np.float32)
