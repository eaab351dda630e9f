"""The top and sides of the head, grown or shrunk to the outline of the person's skull or hair."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from boothkit.arrays import Floats, smoothstep, unit
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView

_ANGLES = np.radians(np.arange(-72, 73, 4))  # from straight up; ears confuse anything lower
_STEPS_M = np.arange(0.04, 0.22, 0.001)
_THICKNESS_RANGE_M = (-0.02, 0.07)


def fit_outline(points: Floats, view: PosedView) -> Floats:
    """A head's points with the scalp moved to the outline in a frontal `view`."""
    anatomy = load_anatomy()
    centre = anatomy.skull_centre(points)
    ahead = unit(centre - view.camera.centre)
    side = unit(np.cross(ahead, [0, 1, 0]))
    plane = np.array([side, np.cross(side, ahead)])
    spokes = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])
    pixels = view.camera.project(centre + (spokes @ plane)[:, None] * _STEPS_M[:, None])
    person = np.minimum.accumulate(view.matte.at(pixels) > 0.5, axis=1)
    reach = median_filter(_STEPS_M[0] + 0.001 * (person.sum(axis=1) - 0.5), 3, mode="nearest")
    edge = pixels[np.arange(len(pixels)), np.minimum(person.sum(axis=1), len(_STEPS_M) - 1)]
    in_frame = ((edge > 0) & (edge < np.array(view.camera.size) - 1)).all(axis=1)
    measured = in_frame & ~person[:, -1] & person[:, 0]
    if measured.mean() < 0.3:
        return points

    freedom = anatomy.hair_volume
    scalp = np.flatnonzero(freedom > 0)
    outward = unit(points[scalp] - centre)
    x, y = plane @ outward.T
    on_outline = smoothstep(0.2, 0.9, np.hypot(x, y)) * smoothstep(-0.7, 0, y)
    distance = np.linalg.norm(centre - view.camera.centre)
    moved, thickness = points.copy(), np.zeros(len(_ANGLES))
    for _ in range(4):
        offsets = moved[scalp] - centre
        flat = offsets @ plane.T * (distance / (distance + offsets @ ahead))[:, None]
        shortfall = reach - _extent(flat, spokes)
        shortfall = np.interp(_ANGLES, _ANGLES[measured], shortfall[measured])
        thickness += gaussian_filter1d(shortfall, 2, mode="nearest")
        # A turned head shows more of the back on one side; few are truly so lopsided.
        thickness = (0.65 * thickness + 0.35 * thickness[::-1]).clip(*_THICKNESS_RANGE_M)
        # Away from the outline nothing was seen: take part of the usual thickness.
        unseen = 0.6 * np.median(thickness)
        lift = unseen + on_outline * (np.interp(np.arctan2(x, y), _ANGLES, thickness) - unseen)
        lifts = np.bincount(scalp, lift * freedom[scalp], anatomy.count).astype(float)
        lifts = anatomy.blurred(lifts)
        moved[scalp] = points[scalp] + outward * lifts[scalp, None]
    top = anatomy.joint("HeadTop_End")
    moved[top, 1] += moved[scalp, 1].max() - points[scalp, 1].max()
    return moved


def _extent(flat: Floats, spokes: Floats) -> Floats:
    """How far points (n, 2) reach along each of `spokes` (s, 2), within a narrow wedge."""
    radius = np.linalg.norm(flat, axis=1)
    within = flat @ spokes.T > radius[:, None] * np.cos(np.radians(6))
    return (radius[:, None] * within).max(axis=0)
