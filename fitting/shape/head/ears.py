"""How high the ears are set and how far they stand out, from a frontal view.

Each ear is tried at every nearby height and swing, for the most skin just inside its rim and the
least just outside.
"""

from functools import cache

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from boothkit.arrays import Floats, Ints, smoothstep, unit
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView

_SWINGS_M = np.arange(-0.008, 0.02, 0.001)
_RISES_M = np.arange(-0.016, 0.0081, 0.001)
_SPREAD_M = 0.03  # of either, against a score of one for a rim that is seen all round
_BESIDE_M = np.array([0.001, 0.0025])
_TUCK_M = -0.008  # under a scarf or hair
_LEAST_SCORE = 0.3
_PLACES = 24  # round a rim
_DRAG_M = 0.03  # how far the skin round an ear goes with it


def fit_ears(points: Floats, front: PosedView) -> Floats:
    """A head's points with each ear where its skin shows, or tucked in if it is covered."""
    layouts = [_layout(side) for side in (-1, 1)]
    found = [_place(points[ear], swing[ear], front) for ear, swing, _ in layouts]
    # The head hides the far ear of a turned face.
    seen = [place for place in found if place is not None]
    if not seen:
        return points
    usual, moved = np.mean(seen, axis=0), points.copy()
    for side, (_, swing, drag), place in zip((-1, 1), layouts, found, strict=True):
        moved[:, 0] += side * swing * (usual[0] + (usual if place is None else place)[0]) / 2
        moved[:, 1] += drag * usual[1]
    return moved


@cache
def _layout(side: int) -> tuple[Ints, Floats, Floats]:
    """An ear's vertices, and (head points,) each one's share in its swing and in its rise."""
    anatomy = load_anatomy()
    points, ears, skin = anatomy.points, anatomy.regions["ears"], anatomy.skin.points
    own = points[:, 0] * side > 0
    ear = np.flatnonzero((ears > 0.9) & own)
    off_skull = KDTree(points[skin[ears[skin] < 0.01]]).query(points)[0] * (ears > 0.01) * own
    drag = smoothstep(_DRAG_M, 0, KDTree(points[ear]).query(points)[0])
    drag *= np.isin(np.arange(len(points)), skin)
    return ear, smoothstep(0, off_skull.max(), off_skull) ** 0.6 * (drag > 0), drag


def _place(ear: Floats, swing: Floats, view: PosedView) -> Floats | None:
    """(2,) the metres outward and upward that an `ear` (n, 3) should go; None if it is unclear."""
    outward, towards = np.array([np.sign(ear[0, 0]), 0, 0]), unit(view.camera.centre - ear[0])
    if towards @ outward < -0.2:
        return None
    rim, normals = _rim(ear, outward)
    if (view.matte.covered(view.camera.project(rim @ ear - 0.004 * normals)) > 0.5).mean() > 0.75:
        return np.array([_TUCK_M, 0])
    swung = rim @ ear + _SWINGS_M[:, None, None] * np.outer(rim @ swing, outward)
    tried = swung[:, None] + _RISES_M[:, None, None] * np.array([0, 1, 0])
    aside = np.multiply.outer(_BESIDE_M, normals)[:, None, None]
    inside, outside = (view.matte.bare(view.camera.project(tried + s * aside)) for s in (-1, 1))
    scores = (inside - outside).mean(axis=(0, 3))
    scores -= np.add.outer(_SWINGS_M**2, _RISES_M**2) / _SPREAD_M**2 / 4
    best = np.unravel_index(scores.argmax(), scores.shape)
    return (
        np.array([_SWINGS_M[best[0]], _RISES_M[best[1]]]) if scores.max() > _LEAST_SCORE else None
    )


def _rim(ear: Floats, outward: Floats) -> tuple[Floats, Floats]:
    """The outer side of an `ear` (n, 3) as seen from the front, from the lobe up.

    Each of k evenly spaced places is given as weights (k, n) of its vertices, and a normal (k, 3).
    """
    flat = np.column_stack([ear @ outward, ear[:, 1]])
    hull = ConvexHull(flat).vertices  # anticlockwise
    hull = np.roll(hull, -flat[hull, 1].argmin())
    hull = hull[: flat[hull, 1].argmax() + 1]
    lengths = np.r_[0, np.linalg.norm(np.diff(flat[hull], axis=0), axis=1).cumsum()]
    steps, weights = np.linspace(0, lengths[-1], _PLACES), np.zeros((_PLACES, len(ear)))
    weights[:, hull] = np.column_stack(
        [np.interp(steps, lengths, one) for one in np.eye(len(hull))]
    )
    return weights, unit(np.cross(np.gradient(weights @ ear, axis=0), [0, 0, outward[0]]))
