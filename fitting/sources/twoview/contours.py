"""What the face targets cannot reach: a full jaw, a double chin, a thick neck, ears far back.

The head is bent smoothly until its outlines are those of the bare skin in both photographs, and
its eye corners and ears are where the profile has them.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints, smoothstep, unit
from calibration.camera import Camera
from fitting.geometry.kriging import symmetric_displacement
from fitting.geometry.least_squares import cauchy
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.jawline import below_jaw
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import Constraints, landmarks_seen, with_lips_together
from fitting.shape.head.dense import Sighting, nearest_on_rays
from fitting.shape.head.detail import FEATURES, load_detail
from fitting.shape.head.modes import HeadFit
from fitting.sources.twoview.blend import on_outline, profile_marks
from fitting.sources.twoview.silhouette import outward
from fitting.sources.twoview.views import Front, Side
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
_COLLAR_M, _RELIEF_M = 0.005, 0.004
_JAW_EDGE_M, _JAW_HOLLOW_M = 0.0015, 0.0045
_THROAT_CORNER_M = (0.004, 0.01)  # how far it is cut back: on a full throat, and a lean one
_AS_IT_IS = Pose(np.eye(3), np.zeros(3))


def fit_contours(
    points: Floats, front: Front, side: Side, ahead: PosedView, beside: PosedView
) -> Floats:
    """A head's points, bent. The views are parsed, and all cameras are in the rig's frame."""
    seen = landmarks_seen(front.camera, front.landmarks)
    fit = HeadFit(points, _AS_IT_IS, np.zeros(0))
    collar, relief = _collar(points), _relief(points, front)
    for outlier in _OUTLIERS:
        parts = [
            seen,
            collar,
            relief,
            _jaw(front),
            _widths(fit.points, ahead),
            profile_marks(side, _EDGE_M),
        ]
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
        fit = replace(fit, points=points + _with_whole_ears(moves))
    fit = replace(fit, points=_with_jawline(fit.points))
    lines = Sighting(front.camera, with_lips_together(front.landmarks)[FEATURES])
    goals = nearest_on_rays(landmark_sites()[FEATURES] @ fit.points, [lines])
    return load_detail().align_features(fit, goals).points


def _with_whole_ears(moves: Floats) -> Floats:
    """`moves` (head points, 3) in which each ear goes back and up in one piece."""
    anatomy, whole = load_anatomy(), moves.copy()
    ears = anatomy.regions["ears"]
    share = smoothstep(0, 0.5, anatomy.blurred(anatomy.blurred(ears)))
    for side in (anatomy.points[:, 0] < 0, anatomy.points[:, 0] > 0):
        bowl = np.average(moves[side, 1:], axis=0, weights=(ears * (0.1 + anatomy.hollows))[side])
        whole[side, 1:] += (bowl - moves[side, 1:]) * share[side, None]
    return whole


def _with_jawline(points: Floats) -> Floats:
    """The neck drawn in under the jaw, unless the throat is full. No outline shows that hollow."""
    anatomy = load_anatomy()
    below, (x, y, _) = below_jaw(anatomy.points), (anatomy.points - anatomy.eye_level).T
    hollow = smoothstep(0, 0.012, below) * smoothstep(0.045, 0.015, below)
    edge = smoothstep(-0.025, -0.006, below) * smoothstep(0.004, -0.004, below)
    sideways = smoothstep(0.01, 0.04, abs(x)) * smoothstep(-0.04, -0.06, y) * np.sign(x)
    # A full throat runs from the chin to the collar without a corner.
    throat = _throat_line()
    chord = unit(np.subtract(*points[throat[[0, -1]]]))
    corner = np.linalg.norm(np.cross(points[throat] - points[throat[0]], chord), axis=1).max()
    lean = np.interp(corner, _THROAT_CORNER_M, (0, 1))
    return points + np.outer(
        lean * sideways * (_JAW_EDGE_M * edge - _JAW_HOLLOW_M * hollow), [1, 0, 0]
    )


@cache
def _throat_line() -> Ints:
    """The vertices down the middle, in order from under the chin to the base of the neck."""
    anatomy = load_anatomy()
    skin = anatomy.skin.points
    x, y, z = (anatomy.points[skin] - anatomy.eye_level).T
    line = (abs(x) < 1e-4) & (y < -0.1) & (y > _THROAT_M[0]) & (z < 0.006) & (z > _THROAT_M[1])
    return skin[line][np.argsort(-z[line])]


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


def _relief(points: Floats, front: Front) -> Constraints:
    """The landmark network's guess at the cheeks and brows, which are on neither outline.

    It learnt from scans what the rig does not know, but is unsure of its scale and its slope.
    """
    sites, ahead = landmark_sites(), front.camera.rotation[2]
    places = sites @ points
    x, y, _ = (places - load_anatomy().eye_level).T * 10
    design = np.column_stack([front.depths, x, *(y**power for power in range(4))])
    inner = np.setdiff1d(np.arange(marks.MESH_COUNT), np.r_[marks.OVAL, FEATURES])
    depths = design @ np.linalg.lstsq(design[inner], places[inner] @ ahead)[0]
    through, used = places + np.outer(depths - places @ ahead, ahead), inner[::2]
    normals, scatter = np.tile(ahead, (len(used), 1)), np.full(len(used), _RELIEF_M)
    return Constraints(sites[used], through[used], normals, scatter)


def _jaw(front: Front) -> Constraints:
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
    vertices = _throat_line()[2:]  # the chin itself is on the face's outline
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
