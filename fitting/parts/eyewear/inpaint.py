"""In-painting spectacle frames out of a view, and dividing out the tint of their lenses."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, unit
from calibration.camera import Camera
from fitting.render.colour import to_pixels
from fitting.vision.evidence import PosedView
from fitting.vision.spectacles.frames import Bar, Spectacles

_CELL_M = 0.0005  # in-painting is smooth, so it is done coarsely
_MARGIN_M = 0.0011  # either side of a bar: its blur, its shadow and the error of its fit
_UNSEEN_ARM_M = 0.005  # the same from the side, where an arm's path is only presumed
_DARK_RIM_M = 0.0045  # the same round a dark lens, which is hard to tell from its rim
_SUBPIXEL_BITS = 4


def without_frames(
    view: PosedView, found: Spectacles, arms: Sequence[Bar], tint: Floats | None, opaque: bool
) -> PosedView:
    """Nothing shows through `opaque` lenses, so they are painted over whole."""
    camera, middle = view.camera, found.bridge.points.mean(axis=0)
    towards = unit(camera.centre - middle)
    aside = abs(towards[0])
    # An arm on the far side is behind the face, which must not be painted over for it.
    near = [arm for arm in arms if arm.points[0, 0] * np.sign(towards[0]) > 0 or aside < 0.25]
    rims = [Bar(*(np.r_[v, v[:1]] for v in (rim.points, rim.widths))) for rim in found.rims]
    margin = _DARK_RIM_M if opaque else _MARGIN_M
    bars = [(bar, margin) for bar in (*rims, found.bridge, *found.end_pieces)]
    bars += [(arm, _MARGIN_M + _UNSEEN_ARM_M * aside) for arm in near]

    px_per_m = camera.focal_px / camera.to_camera(middle)[2]
    step = max(round(_CELL_M * px_per_m), 1)
    seen = camera.project(np.vstack([bar.points for bar, _ in bars]))
    reach = 0.012 * px_per_m
    left, top = np.maximum(seen.min(axis=0) - reach, 0).astype(int)
    columns, rows = (np.minimum(seen.max(axis=0) + reach, camera.size) - (left, top)) // step
    if towards[2] < -0.3 or min(columns, rows) < 4:
        return view
    coarse = camera.cropped(left, top, (int(columns), int(rows)), step)
    frames, lenses = np.zeros((2, *coarse.size[::-1]), np.uint8)
    for bar, margin in bars:
        thickness = np.rint((bar.widths + 2 * margin) * px_per_m / step).astype(int).tolist()
        line = _fixed_point(coarse, bar).tolist()
        for start, end, across in zip(line, line[1:], thickness, strict=False):
            cv2.line(frames, start, end, 255, across, shift=_SUBPIXEL_BITS)
    if aside < 0.8:
        cv2.fillPoly(lenses, [_fixed_point(coarse, r) for r in rims], 255, shift=_SUBPIXEL_BITS)

    pixels = view.pixels.copy()
    area = pixels[top:, left:][: coarse.size[1] * step, : coarse.size[0] * step]
    if tint is not None and not opaque:
        inside = cv2.resize(lenses, area.shape[1::-1]) > 127
        area[inside] = to_pixels(area[inside] / tint)
    if opaque:
        _cover_with_cheek(area, frames | lenses)
        frames = cv2.morphologyEx(frames | lenses, cv2.MORPH_GRADIENT, None, iterations=3)
    _inpaint(area, frames)
    return replace(view, pixels=pixels)


def _fixed_point(camera: Camera, bar: Bar) -> np.ndarray:
    return np.rint(camera.project(bar.points) * 2**_SUBPIXEL_BITS).astype(np.int32)


def _cover_with_cheek(area: Pixels, holes: Pixels) -> None:
    """In place. In-painting so large a hole would drag the brows down over it."""
    hidden = cv2.resize(holes, area.shape[1::-1]) > 127
    just_below = np.roll(hidden, len(area) // 12, axis=0) & ~hidden
    if just_below.any():
        area[hidden] = np.median(area[just_below], axis=0)


def _inpaint(area: Pixels, holes: Pixels) -> None:
    """In place, where the smaller picture `holes` is set, and with the grain of the rest."""
    size = area.shape[1::-1]
    small = cv2.resize(area, holes.shape[::-1], interpolation=cv2.INTER_AREA)
    grain = np.median(cv2.absdiff(small, cv2.blur(small, (3, 3)))[..., 1].astype(float)) + 0.5
    noise = np.random.default_rng(0).normal(0, 1.5 * grain, (*holes.shape, 1))
    filled = to_pixels(cv2.inpaint(small, holes, 2, cv2.INPAINT_NS) + noise)
    opacity = cv2.resize(cv2.blur(holes, (3, 3)).astype(np.float32) / 170, size).clip(0, 1)
    area[:] = cv2.blendLinear(cv2.resize(filled, size), area, opacity, 1 - opacity)
