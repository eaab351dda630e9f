"""The method of Malleson et al. (2017): fifteen bounded shapes fitted to triangulated landmarks."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from boothkit.arrays import Floats
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.rig.template import load_rig
from fitting.shape.head.constraints import Constraints, with_lips_together
from fitting.shape.head.modes import HeadFit, linearise
from fitting.vision import landmarks as marks

# Each runs between two of MakeHuman's targets; "*" stands for both sides at once.
_SHAPES = (
    "head-scale-horiz-{decr,incr}",
    "head-scale-vert-{decr,incr}",
    "head-fat-{decr,incr}",
    "eyebrows-trans-{down,up}",
    "*eye-trans-{in,out}",
    "*eye-trans-{down,up}",
    "*eye-scale-{decr,incr}",
    "*eye-height2-{decr,incr}",
    "nose-scale-horiz-{decr,incr}",
    "nose-scale-vert-{decr,incr}",
    "nose-scale-depth-{decr,incr}",
    "mouth-scale-horiz-{decr,incr}",
    "mouth-scale-vert-{decr,incr}",
    "mouth-trans-{down,up}",
    "chin-height-{decr,incr}",
)
INNER = np.concatenate(
    [
        *(eye[[0, 3, 5, 8, 11, 13]] for eye in marks.EYES),
        marks.RIGHT_BROW[5:],
        marks.LEFT_BROW[5:],
        marks.NOSE,
        marks.OUTER_LIPS[::2],
        marks.INNER_LIPS[[0, 3, 5, 7, 10, 13, 15, 17]],
    ]
)
CONTOUR = marks.JAW[2:-2]  # with the inner ones, 68 landmarks
_CONTOUR_WEIGHT = 0.5


@cache
def _blendshapes() -> Floats:
    """(head points, 3, 15), each for weights from -1 to 1."""
    targets, shapes = load_rig().face_targets, []
    for shape in _SHAPES:
        stem, ends = shape.rstrip("}").split("{")
        stems = {stem.replace("*", side) for side in ("l-", "r-")}
        low, high = (sum(targets[name + end] for name in stems) for end in ends.split(","))
        shapes.append((high - low) / 2)
    return np.stack(shapes, axis=2)


def fit_blendshapes(pose: Pose, landmarks: Floats) -> HeadFit:
    """Minimises the squared distances to landmarks (478, 3) in the booth, from a rough `pose`."""
    anatomy, shapes = load_anatomy(), _blendshapes()
    # Contour points slide in depth, so they count only across the face, and for half.
    used = [INNER, INNER, INNER, CONTOUR, CONTOUR]
    axes = np.repeat([0, 1, 2, 0, 1], [len(group) for group in used])
    scatter = np.where(np.isin(np.concatenate(used), CONTOUR), 1 / _CONTOUR_WEIGHT, 1) * 0.001
    constraints = Constraints(
        sparse.vstack([landmark_sites()[group] for group in used], format="csr"),
        with_lips_together(landmarks)[np.concatenate(used)],
        pose.rotation.T[axes],
        scatter,
    )
    fit = HeadFit(anatomy.points, pose, np.zeros(len(_SHAPES)))
    free = np.full(6, np.inf)
    for _ in range(3):
        step = lsq_linear(
            linearise(fit, shapes, constraints) / scatter[:, None],
            constraints.residuals(fit.points, fit.pose) / scatter,
            (np.r_[-free, -1 - fit.weights], np.r_[free, 1 - fit.weights]),
            method="bvls",
        ).x
        weights = fit.weights + step[6:]
        pose = fit.pose.nudged(step[:6], anatomy.eye_level)
        fit = HeadFit(anatomy.points + shapes @ weights, pose, weights)
    return fit
