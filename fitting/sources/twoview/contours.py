"""What the face targets cannot reach: a full jaw, a double chin, a thick neck, ears far back.

The head is bent smoothly until its outlines are those of the bare skin in both photographs, and
its eye corners and ears are where the profile has them.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints, unit
from calibration.camera import Camera
from fitting.geometry.kriging import symmetric_displacement
from fitting.geometry.least_squares import cauchy
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import Constraints, landmarks_seen, with_lips_together
from fitting.shape.head.dense import Sighting, nearest_on_rays
from fitting.shape.head.detail import FEATURES, load_detail
from fitting.shape.head.modes import HeadFit
from fitting.sources.twoview.blend import on_outline, profile_marks
from fitting.sources.twoview.silhouette import outward
from fitting.sources.twoview.views import Side
from fitting.vision import landmarks as marks
from fitting.vision.evidence import PosedView

_SCALES_M = {0.05: 0.005, 0.02: 0.002, 0.007: 0.0006}
_SYMMETRY = 0.92
_OUTLIERS = (12, 6, 4)  # in scatters, at each step
_ROWS_M = np.arange(-0.115, 0.0, 0.005)  # of the front outline, from the eyes
_EAR_MARGIN_M = 0.012  # a real lobe may be this much lower than the rig's
_THROAT_M = (-0.14, -0.06)  # how far down and back the throat is followed
_STEPS_M = np.arange(-0.016, 0.032, 0.0005)  # searched across an outline
_PROBE = 8  # of those steps: how far beside an edge to see what it parts
_EDGE_M, _JAW_M, _MIDLINE_M = 0.0015, 0.002, 0.0007
_COLLAR_M = 0.005
_AS_IT_IS = Pose(np.eye(3), np.zeros(3))


def fit_contours(
    points: Floats, front: Sighting, side: Side, ahead: PosedView, beside: PosedView
) -> Floats:
    """A head's points, bent. The views are parsed, and all cameras are in the rig's frame."""
    seen = landmarks_seen(front.camera, front.landmarks)
    fit = HeadFit(points, _AS_IT_IS, np.zeros(0))
    collar = _collar(points)
    for outlier in _OUTLIERS:
        parts = [seen, collar, _jaw(front), _widths(fit.points, ahead), profile_marks(side)]
        if side.silhouette is not None:
            parts += [on_outline(fit, side, _MIDLINE_M), _throat(fit.points, beside)]
        wanted = Constraints.join(parts)
        robust = cauchy(wanted.residuals(fit.points, _AS_IT_IS), outlier * wanted.scatter)
        moves = symmetric_displacement(
            points,
            wanted.sites @ points,
            wanted.normals,
            wanted.residuals(points, _AS_IT_IS),
            wanted.scatter / np.sqrt(robust),
            _SCALES_M,
            _SYMMETRY,
        )
        fit = replace(fit, points=points + moves)
    lines = replace(front, landmarks=with_lips_together(front.landmarks)[FEATURES])
    goals = nearest_on_rays(landmark_sites()[FEATURES] @ fit.points, [lines])
    return load_detail().align_features(fit, goals).points


def _across(
    sites: sparse.csr_array, camera: Camera, pixels: Floats, ways: Floats, scatter: Floats
) -> Constraints:
    """Sites on an outline that passes through `pixels` (n, 2), square to `ways` (n, 2)."""
    rays = camera.rays(pixels)
    normals = unit(camera.rays(pixels + ways) - rays)
    return Constraints(sites, np.tile(camera.centre, (len(rays), 1)), normals, scatter)


def _collar(points: Floats) -> Constraints:
    """The base of the neck stays under the head, however the person leant: a body goes there."""
    anatomy = load_anatomy()
    ring, ears = anatomy.collar[::3], anatomy.regions["ears"] > 0.5
    places = anatomy.points[ring] + (points - anatomy.points)[ears].mean(axis=0) * [0, 0, 1]
    places[:, 1] += (landmark_sites()[[marks.CHIN]] @ (points - anatomy.points))[0, 1]
    sites = sparse.eye_array(len(points), format="csr")[ring.repeat(3)]
    axes, scatter = np.tile(np.eye(3), (len(ring), 1)), np.full(3 * len(ring), _COLLAR_M)
    return Constraints(sites, places.repeat(3, axis=0), axes, scatter)


def _jaw(front: Sighting) -> Constraints:
    """The landmarks slide along the jaw, but say well how far out it is."""
    line = front.landmarks[marks.JAW]
    scatter = np.full(len(line), _JAW_M)
    return _across(landmark_sites()[marks.JAW], front.camera, line, outward(line), scatter)


def _widths(points: Floats, view: PosedView) -> Constraints:
    """The ears, the jaw and the neck, where they make the front's outline."""
    anatomy = load_anatomy()
    skin, ears = anatomy.skin.points, anatomy.regions["ears"] > 0.5
    lobe = points[ears, 1].min() - anatomy.eye_level[1]
    rows = _ROWS_M[(lobe - _EAR_MARGIN_M > _ROWS_M) | (lobe + 2 * _EAR_MARGIN_M < _ROWS_M)]
    in_row = abs(points[skin, 1] - anatomy.eye_level[1] - rows[:, None]) < 0.005
    in_row, across = in_row[in_row.any(axis=1)], view.camera.project(points[skin])[:, 0]
    rim = [skin[np.where(in_row, way * across, -np.inf).argmax(axis=1)] for way in (-1, 1)]
    vertices = np.unique(rim)
    return _on_skins_edge(points, vertices, np.sign(points[vertices]) * [1, 0, 0], view)


def _throat(points: Floats, view: PosedView) -> Constraints:
    """From under the chin down the front of the neck."""
    anatomy = load_anatomy()
    x, y, z = (anatomy.points - anatomy.eye_level).T
    line = (abs(x) < 1e-4) & (y < -0.1) & (y > _THROAT_M[0]) & (z < -0.004) & (z > _THROAT_M[1])
    vertices = np.intersect1d(np.flatnonzero(line), anatomy.skin.points)
    return _on_skins_edge(
        points, vertices, np.tile(unit(np.array([0, -1, 0.7])), (len(vertices), 1)), view
    )


def _on_skins_edge(points: Floats, vertices: Ints, ways: Floats, view: PosedView) -> Constraints:
    """`vertices` where the bare skin ends along `ways` (n, 3).

    Where it ends in hair or a collar it may go on behind them, so that edge only pushes outward.
    """
    pixels = view.camera.project(points[vertices, None] + _STEPS_M[:, None] * ways[:, None])
    steps = np.minimum.accumulate(view.matte.bare(pixels) > 0.5, axis=1).sum(axis=1)
    each, last = np.arange(len(steps)), len(_STEPS_M) - 1
    free = view.matte.at(pixels[each, np.minimum(steps + _PROBE, last)]) < 0.3
    kept = (steps > _PROBE) & (steps < last) & (free | (_STEPS_M[np.minimum(steps, last)] > 0))
    sites = sparse.eye_array(len(points), format="csr")[vertices[kept]]
    edges, ways = pixels[each[kept], steps[kept]], unit(pixels[kept, -1] - pixels[kept, 0])
    return _across(sites, view.camera, edges, ways, _EDGE_M * np.where(free[kept], 1, 2))
