"""The space of body shapes: weights of the rig's body targets, and how far people range in it."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats
from fitting.rig.template import load_rig

AVERAGE_BUILD = 0.35

# How far adults spread below and above the average, in each target's own unit. MakeHuman sculpts
# "more" and "less" separately, so some targets make sense in one direction only.
_SPREADS = {
    "stature": (1.0, 1.0),
    "shape-axis": (1.0, 1.0),
    "age": (0.05, 0.3),
    "weight-incr": (0.05, 0.8),
    "weight-decr": (0.05, 0.6),
    "muscle-incr": (0.05, 0.4),
    "muscle-decr": (0.05, 0.4),
    "fat-incr": (0.05, 0.8),
    "size": (0.5, 0.5),
    "breasts": (0.15, 0.4),
    "belly": (0.15, 0.3),
    "waist": (0.15, 0.15),
    "torso-depth": (0.15, 0.15),
    "hip-depth": (0.15, 0.15),
    "child": (0.001, 0.001),
    "infant": (0.001, 0.001),
}
# Where children's differ. Theirs have no sex, and they vary in how far they have grown.
_CHILDS_SPREADS = {
    **dict.fromkeys(("shape-axis", "age", "breasts", "bust"), (0.001, 0.001)),
    "child": (0.15, 0.15),
    "infant": (0.05, 0.05),
}
# The heights of MakeHuman's one-year-old and ten-year-old, and of the shortest typical adult.
_INFANT_M, _CHILD_M, _ADULT_M = 0.60, 1.31, 1.50
_CHILDS_GIRTH = 0.55  # of an adult's, by which their builds differ
_USUAL_SPREAD = (0.25, 0.25)
_MOST_SPREADS, _MOST_WEIGHT = 3, 1.4
_BUILDS = {
    0.0: {"weight-decr": 1.0, "muscle-decr": 0.3},
    AVERAGE_BUILD: {"weight-incr": 0.5, "fat-incr": 0.1},
    1.0: {"weight-incr": 1.0, "fat-incr": 1.3},
}


def weights_of(named: dict[str, float]) -> Floats:
    """(targets,) with zero for every target that is not named."""
    names = load_rig().body_targets.names
    weights = np.zeros(len(names))
    weights[[names.index(name) for name in named]] = list(named.values())
    return weights


def weight_index(name: str) -> int:
    return load_rig().body_targets.names.index(name)


def spreads(height_m: float) -> Floats:
    """(2, targets) standard deviations below and above the usual, at a height."""
    names, childhood = load_rig().body_targets.names, _childhood(height_m)
    adult = np.array([_SPREADS.get(name, _USUAL_SPREAD) for name in names])
    child = np.array([_CHILDS_SPREADS.get(n, own) for n, own in zip(names, adult, strict=True)])
    return (adult + childhood * (child - adult)).T


def _childhood(height_m: float) -> float:
    return float(np.interp(height_m, (_CHILD_M, _ADULT_M), (1, 0)))


@cache
def crown_point() -> int:
    rig = load_rig()
    head = rig.parts["head"].points
    return int(head[rig.points[head, 1].argmax()])


def weights_for_height(height_m: float) -> Floats:
    """(targets,) for the rig's own figure at another height, which is a child's if it is short."""
    rig_height_m, childhood = float(load_rig().points[crown_point(), 1]), _childhood(height_m)
    infancy = float(np.interp(height_m, (_INFANT_M, _CHILD_M), (1, 0)))
    # MakeHuman's stature mostly lengthens the limbs; half of a difference goes to overall size.
    size = 5 * (max(height_m, _ADULT_M) / rig_height_m - 1) * (1 - childhood)
    ages = {"child": childhood - infancy, "infant": infancy}
    return weights_of({"stature": height_m - rig_height_m, "size": size, **ages})


def typical_weights(height_m: float, build: float, shape_axis: float) -> Floats:
    """(targets,) for a person of whom nothing else is known."""
    knots = np.array([weights_of(named) for named in _BUILDS.values()])
    shares = [np.interp(build, list(_BUILDS), only) for only in np.eye(len(knots))]
    adulthood = 1 - _childhood(height_m)
    axis = weights_of({"shape-axis": (2 * shape_axis - 1) * adulthood})
    girth = _CHILDS_GIRTH + (1 - _CHILDS_GIRTH) * adulthood
    return weights_for_height(height_m) + girth * (shares @ knots) + axis


def plausible(weights: Floats, height_m: float) -> Floats:
    """(targets,) weights held to the range in which the targets still make a human shape."""
    usual = weights_for_height(height_m)
    below, above = np.minimum(_MOST_SPREADS * spreads(height_m), _MOST_WEIGHT)
    return np.clip(weights, usual - below, usual + above)


def shaped(weights: Floats) -> Floats:
    """(points, 3) the rig with (targets,) weights."""
    rig = load_rig()
    return rig.points + rig.body_targets.blend(weights)


def stood(points: Floats, height_m: float) -> Floats:
    """The rig's points (points, 3) with the soles at Y = 0 and the crown at `height_m`."""
    parts, points = load_rig().parts, points.copy()
    points[:, 1] -= points[parts["feet"].points, 1].min()
    points[:, 1] *= height_m / points[parts["head"].points, 1].max()
    return points
