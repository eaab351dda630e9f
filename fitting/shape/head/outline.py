"""The top and sides of the head, grown or shrunk to the outline of the person's skull or hair."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from boothkit.arrays import Floats, Ints, dot, smoothstep, unit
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


_SPOKES = np.radians(np.arange(-120, 121, 6))  # from straight up in the picture
_BEYOND_M = np.arange(-0.03, 0.06, 0.001)  # the skull's own outline
_LIFT_RANGE_M = (-0.02, 0.025)
_THINNEST_HAIR_M = 0.004
_SPREAD = 14  # of a lift over the skull: it halves in 18 degrees


def fit_skull(points: Floats, views: Sequence[PosedView]) -> Floats:
    """A head's points, with a skull that the outlines in parsed `views` allow.

    It follows a bare scalp. Under hair it stays the shape that goes with the face, unless that
    would leave the hair no room.
    """
    anatomy = load_anatomy()
    centre, moved = anatomy.skull_centre(points), points.copy()
    scalp = np.flatnonzero(anatomy.hair_volume > 0)
    outward = unit(points[scalp] - centre)
    for _ in range(2):
        found = [_lifts(moved, view) for view in views]
        rim, lifts = (np.concatenate(part) for part in zip(*found, strict=True))
        # Half of each lift goes to the other side too: few skulls are as lopsided as a matte.
        measured = unit(points[rim] - centre)
        nearness = sum(
            share * np.exp(_SPREAD * (outward @ (measured * [side, 1, 1]).T - 1))
            for side, share in ((1, 1), (-1, 0.5))
        )
        lift = nearness @ lifts / (np.sum(nearness, axis=1) + 0.01) * anatomy.hair_volume[scalp]
        lift += dot(moved[scalp] - points[scalp], outward)
        moved[scalp] = points[scalp] + outward * lift.clip(*_LIFT_RANGE_M)[:, None]
    moved[anatomy.joint("HeadTop_End"), 1] += moved[scalp, 1].max() - points[scalp, 1].max()
    return moved


def _lifts(points: Floats, view: PosedView) -> tuple[Ints, Floats]:
    """The vertices on the scalp's outline in `view`, and how far out each should go."""
    anatomy, camera = load_anatomy(), view.camera
    centre, skin = anatomy.skull_centre(points), anatomy.skin.points
    middle, per_metre = camera.project(centre), camera.focal_px / camera.to_camera(centre)[2]
    flat = (camera.project(points[skin]) - middle) / per_metre
    spokes = np.column_stack([np.sin(_SPOKES), -np.cos(_SPOKES)])
    along = flat @ spokes.T
    along *= along > np.linalg.norm(flat, axis=1)[:, None] * np.cos(np.radians(5))
    rim, extent = skin[along.argmax(axis=0)], along.max(axis=0)
    pixels = middle + spokes[:, None] * (extent[:, None] + _BEYOND_M)[..., None] * per_metre
    steps = np.minimum.accumulate(view.matte.at(pixels) > 0.5, axis=1).sum(axis=1)
    gaps = _BEYOND_M[0] + 0.001 * (steps - 0.5)
    edge = pixels[np.arange(len(pixels)), (steps - 3).clip(0)]
    covered = (view.matte.covered(edge) > 0.3) | (gaps > _LIFT_RANGE_M[1])
    in_frame = ((edge > 4) & (edge < np.array(camera.size) - 5)).all(axis=1)
    usable = in_frame & (steps > 0) & (anatomy.hair_volume[rim] > 0.6)
    return rim[usable], np.where(covered, np.minimum(gaps - _THINNEST_HAIR_M, 0), gaps)[usable]
