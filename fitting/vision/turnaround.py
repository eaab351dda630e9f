"""The second shot's views of the head, laid exactly on the first shot's."""

from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import Evidence, PosedView, most_frontal
from fitting.vision.parsing import parse_views

_STEP_M = 0.002
_ACROSS_M, _DOWN_M = np.arange(-0.2, 0.2, _STEP_M), np.arange(0.26, 0.02, -_STEP_M)
_CROWN_M = 0.04  # half its width
_MOST_SHIFT_M = 0.06


def parse_behind(points: Floats, evidence: Evidence) -> Evidence:
    """With `behind` moved until its crown is the front's, and parsed. Dropped if it cannot be."""
    if all(view.matte.cover is not None for view in evidence.behind):
        return evidence
    centre = load_anatomy().skull_centre(points)
    front = most_frontal(evidence.busts or evidence.views, centre)
    back = max(evidence.behind, key=lambda view: view.camera.rotation[2, 2])
    shift = _crown(back, centre) - _crown(front, centre)
    if not np.linalg.norm(shift) < _MOST_SHIFT_M:
        return replace(evidence, behind=())
    moved = [
        replace(view, camera=replace(view.camera, translation=view.camera.to_camera(shift)))
        for view in evidence.behind
    ]
    return replace(evidence, behind=parse_views(points, [front, *moved])[1:])


def _crown(view: PosedView, centre: Floats) -> Floats:
    """(3,) the top of the outline, on an upright plane through the head; NaN if there is none."""
    x, y = np.meshgrid(_ACROSS_M, _DOWN_M)
    plane = centre + np.dstack([x, y, np.full_like(x, -0.02)])
    heights = view.matte.at(view.camera.project(plane)).sum(axis=0) * _STEP_M
    if heights.max() < 0.03:
        return np.full(3, np.nan)
    middle = np.average(_ACROSS_M, weights=heights)
    top = np.average(heights, weights=np.exp(-(((_ACROSS_M - middle) / _CROWN_M) ** 2)))
    return np.array([middle, top, 0])
