"""The second shot's views of the head, laid exactly on the first shot's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats, unit
from calibration.camera import triangulate
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import Evidence, PosedView, most_frontal
from fitting.vision.parsing import parse_views

_STEP_M = 0.002
_ACROSS_M, _DOWN_M = np.arange(-0.2, 0.2, _STEP_M), np.arange(0.26, 0.02, -_STEP_M)
_CROWN_M = 0.04  # half its width
_RADIUS_M = 0.11  # of its curve from front to back
_MOST_SHIFT_M = np.array([0.06, 0.06, 0.035])


def parse_behind(points: Floats, evidence: Evidence) -> Evidence:
    """With `behind` moved until its crown is the front's, and parsed. Dropped if it cannot be."""
    if all(view.matte.cover is not None for view in evidence.behind):
        return evidence
    centre, ahead = load_anatomy().skull_centre(points), evidence.busts or evidence.views
    shift = _crown(evidence.behind, centre) - _crown(ahead, centre)
    if not (abs(shift) < _MOST_SHIFT_M)[:2].all():
        return replace(evidence, behind=())
    shift = shift.clip(-_MOST_SHIFT_M, _MOST_SHIFT_M)
    moved = [
        replace(view, camera=replace(view.camera, translation=view.camera.to_camera(shift)))
        for view in evidence.behind
    ]
    return replace(evidence, behind=parse_views(points, [most_frontal(ahead, centre), *moved])[1:])


def _crown(views: Sequence[PosedView], centre: Floats) -> Floats:
    """(3,) the crown's centre of curvature, from its outlines; NaN if one has no head."""
    x, y = np.meshgrid(_ACROSS_M, _DOWN_M)
    plane = centre + np.dstack([x, y, np.full_like(x, -0.02)])
    tops = []
    for view in views:
        heights = view.matte.at(view.camera.project(plane)).sum(axis=0) * _STEP_M
        if heights.max() < 0.03:
            return np.full(3, np.nan)
        middle = np.average(_ACROSS_M, weights=heights)
        top = np.average(heights, weights=np.exp(-(((_ACROSS_M - middle) / _CROWN_M) ** 2)))
        apex = centre + np.array([middle, _DOWN_M[-1] + top, -0.02])
        # Cameras at different heights graze different points, but agree on the sphere's centre.
        ray = unit(apex - view.camera.centre)
        tops.append(apex - _RADIUS_M * unit(np.array([0, 1, 0]) - ray * ray[1]))
    if len(views) < 2:
        return tops[0]
    pixels = [view.camera.project(top[None]) for view, top in zip(views, tops, strict=True)]
    return triangulate([view.camera for view in views], pixels)[0]
