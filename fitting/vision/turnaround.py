"""The second shot's views of the head, laid exactly on the first shot's."""

from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import Evidence, PosedView, most_frontal
from fitting.vision.parsing import parse_views

_STEP_M = 0.002
_ACROSS_M, _DOWN_M = np.arange(-0.2, 0.2, _STEP_M), np.arange(0.26, -0.05, -_STEP_M)
_DOME_M = 0.1  # of the outline, from its top: it is the same from behind as from in front
_MOST_SHIFT_M = 0.06


def parse_behind(points: Floats, evidence: Evidence) -> Evidence:
    """With `behind` moved until its outline is the front's, and parsed. Dropped if it cannot be."""
    if all(view.matte.cover is not None for view in evidence.behind):
        return evidence
    centre = load_anatomy().skull_centre(points)
    front = most_frontal(evidence.busts or evidence.views, centre)
    back = max(evidence.behind, key=lambda view: view.camera.rotation[2, 2])
    shift = _dome(back, centre) - _dome(front, centre)
    if not np.linalg.norm(shift) < _MOST_SHIFT_M:
        return replace(evidence, behind=())
    moved = [
        replace(view, camera=replace(view.camera, translation=view.camera.to_camera(shift)))
        for view in evidence.behind
    ]
    return replace(evidence, behind=parse_views(points, [front, *moved])[1:])


def _dome(view: PosedView, centre: Floats) -> Floats:
    """(3,) the centroid of the top of the head's outline; NaN if there is no head."""
    x, y = np.meshgrid(_ACROSS_M, _DOWN_M)
    plane = np.dstack([x, y, np.full_like(x, -0.02)])
    person = view.matte.at(view.camera.project(centre + plane))
    wide = person.sum(axis=1) * _STEP_M > 0.04
    if not wide.any():
        return np.full(3, np.nan)
    rows = slice(wide.argmax(), wide.argmax() + round(_DOME_M / _STEP_M))
    return np.average(plane[rows], axis=(0, 1), weights=person[rows])
