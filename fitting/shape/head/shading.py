"""Shape from shading: the nostrils, folds and hollows that neither landmarks nor outlines give.

It minimises the photometric residuals under the Cauchy loss, plus the bending, size and asymmetry
of the displacement, by Gauss-Newton from coarse to fine. First the nose moves freely until its
wings and nostrils lie on those in both photographs. Then all the face moves in and out.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, smoothstep, unit
from fitting.geometry.mesh import vertex_areas
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.photometry import SAMPLE_M2, Photometry
from fitting.vision import landmarks as marks
from fitting.vision.evidence import PosedView

_NOSE_BLURS_M = np.array([2.2, 1.8, 1.5, 1.2, 1, 1, 0.8, 0.8]) / 1000  # at each step
_RELIEF_BLURS_M = np.full(3, 0.0008)
# How far the photographs are believed: much of what is left on the face is colour, not shading.
_NOSE_TRUST, _RELIEF_TRUST = 2.2, 0.8
# What is expected of a displacement, in metres.
_NOSE_BEND_M, _RELIEF_BEND_M = 0.0002, 0.0004  # from the mean of its neighbours
_OFFSET_M, _LOPSIDED_M = 0.003, 0.0035
_PINNED_M = 0.0004  # where it was measured already
_WHISKERS = 0.75  # of the say, where stubble may pass for shade


def refine_by_shading(points: Floats, front: PosedView, profile: PosedView | None) -> Floats:
    """A head's points, from parsed views that it fits already. Its midline and features stay."""
    return _with_relief(_with_nose(points, front, profile), front)


def _with_nose(points: Floats, front: PosedView, profile: PosedView | None) -> Floats:
    anatomy = load_anatomy()
    x, y, z = (anatomy.points - anatomy.eye_level).T
    off_tip = np.where(z > -0.01, np.hypot(0.85 * x, y + 0.035), 1)
    freedom = smoothstep(0.03, 0.02, off_tip)
    free = np.intersect1d(np.flatnonzero(freedom), anatomy.skin.points)
    held = 1 / (freedom + 0.01) / _OFFSET_M**2
    pinned = (abs(x) < 0.001) / _PINNED_M**2
    axes = [_prior(free, _NOSE_BEND_M, held, pinned, mirrored) for mirrored in (-1, 1, 1)]
    basis = sparse.eye_array(points.size, format="csc")[:, np.add.outer(range(3), 3 * free).ravel()]

    say = _plain_skin() * smoothstep(0.045, 0.03, off_tip) * smoothstep(-0.058, -0.048, y)
    views = [Photometry(front, points, say)]
    if profile:
        near_side = x * np.sign(profile.camera.centre[0]) > 0.003
        views.append(Photometry(profile, points, say * near_side))
    return _solve(points, basis, sparse.block_diag(axes), views, _NOSE_BLURS_M, _NOSE_TRUST)


def _with_relief(points: Floats, front: PosedView) -> Floats:
    """The profile has no say: its cheek faces the lamp, and is lit alike whatever its slope."""
    anatomy = load_anatomy()
    x, y, _ = (anatomy.points - anatomy.eye_level).T
    face, free = anatomy.regions["face"], np.unique(anatomy.front)
    held = (1 + 30 * smoothstep(0.9, 0.2, face)) / _OFFSET_M**2
    pinned = (
        _near(_lid_edges(), 0.001, 0.004) + (abs(x) < 0.001) + anatomy.regions["lips"]
    ) / _PINNED_M**2
    outward = anatomy.normals(points)
    for _ in range(4):  # so that the two sides of a fold move as one
        outward = anatomy.blurred(outward)
    outward = unit(outward + np.array([0, 0, 1]))[free]
    rows = np.add.outer(3 * free, range(3)).ravel()
    basis = sparse.csc_array(
        (outward.ravel(), rows, np.arange(0, len(rows) + 1, 3)), (points.size, len(free))
    )

    say = _plain_skin() * smoothstep(0.3, 0.8, face) * (1 - _WHISKERS * smoothstep(-0.04, -0.05, y))
    views = [Photometry(front, points, say)]
    prior = _prior(free, _RELIEF_BEND_M, held, pinned, 1)
    return _solve(points, basis, prior, views, _RELIEF_BLURS_M, _RELIEF_TRUST)


def _solve(
    points: Floats,
    basis: sparse.csc_array,
    prior: sparse.sparray,
    views: Sequence[Photometry],
    blurs_m: Floats,
    trust: float,
) -> Floats:
    """The flattened `points` move by `basis` (3n, k) times unknowns of precision `prior` (k, k)."""
    amounts, moved = np.zeros(basis.shape[1]), points
    for blur_m in blurs_m:
        system, right = prior, -prior @ amounts
        for mismatch in filter(None, (view.mismatch(moved, blur_m) for view in views)):
            jacobian = mismatch.jacobian @ basis
            weighted = jacobian.T @ sparse.diags_array(trust * mismatch.weights)
            system, right = system + weighted @ jacobian, right + weighted @ mismatch.values
        amounts += spsolve(sparse.csc_array(system), right)
        moved = points + (basis @ amounts).reshape(-1, 3)
    return moved


def _prior(
    free: Ints, bend_m: float, held: Floats, pinned: Floats, mirrored: int
) -> sparse.csr_array:
    """The precision of the `free` vertices' moves along one axis, which `mirrored` (±1) reflects.

    `held` is a precision for each measurement's worth of skin, and `pinned` one for each vertex.
    """
    anatomy = load_anatomy()
    identity = sparse.eye_array(anatomy.count, format="csr")
    bending = (identity - anatomy.smoothing) / bend_m
    asymmetry = (identity - mirrored * identity[anatomy.mirror]) / _LOPSIDED_M
    sizes = np.maximum(vertex_areas(anatomy.points, anatomy.skin.triangles) / SAMPLE_M2, 0.2)
    precision = (
        bending.T @ bending + asymmetry.T @ asymmetry + sparse.diags_array(held * sizes + pinned)
    )
    return sparse.csr_array(precision)[free][:, free]


@cache
def _plain_skin() -> Floats:
    """(head points,) from 0 to 1 on the face, less its lids, brows and lips."""
    anatomy = load_anatomy()
    sites = landmark_sites() @ anatomy.points
    features = [
        _near(_lid_edges(), 0.005, 0.008),
        _near(sites[np.r_[marks.RIGHT_BROW, marks.LEFT_BROW]], 0.005, 0.009),
        _near(sites[np.r_[marks.OUTER_LIPS, marks.INNER_LIPS]], 0.003, 0.006),
        anatomy.regions["lips"],
    ]
    return np.isin(np.arange(anatomy.count), anatomy.exposed) * (1 - np.max(features, axis=0))


def _lid_edges() -> Floats:
    anatomy = load_anatomy()
    return anatomy.points[np.concatenate([eye.edge for eye in anatomy.eyes])]


def _near(places: Floats, within_m: float, beyond_m: float) -> Floats:
    return smoothstep(beyond_m, within_m, KDTree(places).query(load_anatomy().points)[0])
