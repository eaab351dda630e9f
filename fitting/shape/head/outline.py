"""A skull of plausible shape, within the outlines that the views show."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Floats, Ints, dot, unit
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView

_SPOKES = np.radians(np.arange(-120, 121, 6))  # from straight up in the picture
_BEYOND_M = np.arange(-0.03, 0.06, 0.001)  # the skull's own outline
_LIFT_RANGE_M = (-0.02, 0.025)
_THINNEST_HAIR_M = 0.004
_SPREAD = 7  # of a lift over the skull: it halves in 25 degrees


def fit_skull(points: Floats, views: Sequence[PosedView]) -> Floats:
    """A head's points, with a skull that the outlines in parsed `views` allow.

    It follows a bare scalp. Under hair it stays the shape that goes with the face, unless that
    would leave the hair no room.
    """
    anatomy = load_anatomy()
    centre, moved = anatomy.skull_centre(points), points.copy()
    scalp = np.flatnonzero(anatomy.hair_volume > 0)
    outward = unit(points[scalp] - centre)
    for _ in range(3):
        found = [_lifts(moved, view) for view in views]
        rim, lifts = (np.concatenate(part) for part in zip(*found, strict=True))
        # Half of each lift goes to the other side too: few skulls are as lopsided as a matte.
        measured = unit(points[rim] - centre)
        nearness = sum(
            share * np.exp(_SPREAD * (outward @ (measured * [side, 1, 1]).T - 1))
            for side, share in ((1, 1), (-1, 0.5))
        )
        lift = nearness @ lifts / (np.sum(nearness, axis=1) + 0.03) * anatomy.hair_volume[scalp]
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
