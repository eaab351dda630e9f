"""Laying the ear in a view from the side on the head's own, so that no second one shows beside it.

An ear's rim is lighter than the shadow or hair round it. The head's rim is tried at every nearby
place, size and tilt for the most such contrast.
"""

from functools import cache
from itertools import product

import cv2
import numpy as np
from scipy.spatial import ConvexHull

from boothkit.arrays import Floats, smoothstep, unit
from fitting.render.colour import LUMA
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView

_SIDE_ON = 0.85  # the cosine of the widest angle from which an ear is looked into
_PATCH_MM = 140
_SHIFTS_MM = np.array(list(product(np.arange(-12, 12.1, 1.5), repeat=2)), np.float32)
_HEIGHTS, _WIDTHS, _TILTS = (0.8, 0.88, 0.96, 1.04, 1.12), (0.78, 0.89, 1), (-0.24, -0.12, 0, 0.12)
_BESIDE_MM = 1.5
_CONTRAST = 0.2  # as a logarithm: more is no better
_FOUND = (0.42, 0.52)  # a score is at most one


def lay_on_ear(points: Floats, view: PosedView, screen: Floats) -> tuple[Floats, Floats]:
    """The head's `screen` pixels (n, 2) so moved, and (n,) how far each is of an ear so found."""
    anatomy, camera = load_anatomy(), view.camera
    side = unit(camera.centre - anatomy.centre)[0]
    own = anatomy.points[:, 0] * side > 0
    ear = own & (anatomy.regions["ears"] > 0.5)
    if abs(side) < _SIDE_ON:
        return screen, np.zeros(len(points))
    middle = screen[ear].mean(axis=0)
    # Millimetres towards the back of the head, and down.
    back, down = (
        camera.project(points[ear] - step) - screen[ear] for step in np.eye(3)[:0:-1] / 1000
    )
    axes = np.array([back.mean(axis=0), down.mean(axis=0)])
    flat = (screen - middle) @ np.linalg.inv(axes)
    steps = np.arange(_PATCH_MM) - _PATCH_MM / 2
    grid = middle + np.dstack(np.meshgrid(steps, steps)) @ axes
    light = cv2.GaussianBlur(np.log(view.colours(grid) @ LUMA + 10), (0, 0), 0.7)
    score, warp, shift = _best_place(*_rim(flat[ear]), light, view.matte.bare(grid))
    found = float(np.interp(score, _FOUND, (0, 1)))
    moved = middle + (flat @ warp + shift) @ axes
    return screen + (moved - screen) * (found * own * _reach())[:, None], found * ear


@cache
def _reach() -> Floats:
    """(head points,) one on the ears, fading over the skin round them."""
    anatomy = load_anatomy()
    spread = anatomy.blurred(anatomy.blurred((anatomy.regions["ears"] > 0.2).astype(float)))
    return smoothstep(0, 0.6, spread)


def _rim(ear: Floats) -> tuple[Floats, Floats]:
    """Places (k, 2) round the top, back and lobe of an `ear` (n, 2), and their outward normals."""
    hull = ear[ConvexHull(ear).vertices]
    angles = np.radians(np.arange(-120, 105, 7))
    spokes = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = np.interp(
        angles, np.arctan2(hull[:, 1], hull[:, 0]), np.hypot(*hull.T), period=2 * np.pi
    )
    rim = spokes * radii[:, None]
    return rim, unit(np.gradient(rim, axis=0)[:, ::-1] * [1, -1])


def _best_place(
    rim: Floats, normals: Floats, light: Floats, bare: Floats
) -> tuple[float, Floats, Floats]:
    """The score, the linear map (2, 2) and the shift (2,) that put `rim` on the patch's ear."""

    def read(patch: Floats, places: Floats) -> Floats:
        where = np.float32(places + _PATCH_MM / 2) + _SHIFTS_MM[:, None]
        return cv2.remap(patch, where, None, cv2.INTER_LINEAR)

    tried, aside = [], _BESIDE_MM * normals
    for height, width, tilt in product(_HEIGHTS, _WIDTHS, _TILTS):
        warp = np.diag([width, height]) @ [
            [np.cos(tilt), np.sin(tilt)],
            [-np.sin(tilt), np.cos(tilt)],
        ]
        inner, outer = rim @ warp - aside, rim @ warp + aside
        contrast = np.tanh((read(light, inner) - read(light, outer)) / _CONTRAST)
        # The fold inside the rim is much like it, but smaller.
        scores = (contrast * read(bare, inner - aside)).mean(axis=1) * (height * width) ** 0.25
        scores -= 0.0006 * (_SHIFTS_MM**2).sum(axis=1)
        tried.append((float(scores.max()), warp, _SHIFTS_MM[scores.argmax()]))
    return max(tried, key=lambda place: place[0])
