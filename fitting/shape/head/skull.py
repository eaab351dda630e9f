"""The skull or hair, moved out or in to wherever it was measured."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, smoothstep, unit
from fitting.geometry.least_squares import cauchy
from fitting.rig.anatomy import load_anatomy

_LIFT_RANGE_M = (-0.035, 0.07)  # beyond it are hats, headrests and shoulders
_BEND = 6.0  # against a measured vertex's weight of one
_STRETCH = 0.15
_OUTLIER_M = 0.006
_CONE = np.radians(2.5)


def skull_centre(points: Floats) -> Floats:
    """(3,) of a fitted head: a centimetre behind `Anatomy.skull_centre`."""
    return load_anatomy().skull_centre(points) - [0, 0, 0.01]


@cache
def skull_points() -> Ints:
    """The skin that is neither the face nor the base of the neck."""
    anatomy = load_anatomy()
    skin = anatomy.skin.points
    behind = (anatomy.bearing(anatomy.points) > 72) | (
        anatomy.above_hairline(anatomy.points) > -0.008
    )
    return skin[(behind & (anatomy.above_collar > 0.012))[skin]]


def radial_gaps(points: Floats, surface: Floats) -> Floats:
    """(head points,) metres outward to the outermost of `surface` (n, 3); NaN where none lies."""
    centre, own = skull_centre(points), skull_points()
    spokes, seen = points[own] - centre, surface - centre
    angles, near = KDTree(unit(seen)).query(unit(spokes), 12, distance_upper_bound=_CONE)
    found = np.isfinite(angles[:, 3])
    radii = np.r_[np.linalg.norm(seen, axis=1), np.nan][near[found]]
    gaps = np.full(len(points), np.nan)
    gaps[own[found]] = np.nanpercentile(radii, 60, axis=1) - np.linalg.norm(spokes[found], axis=1)
    return gaps


def reshape_skull(points: Floats, gaps: Floats) -> Floats:
    """Minimises the Cauchy loss of the `radial_gaps`, plus bending and stretch. Ears ride along."""
    anatomy, own = load_anatomy(), skull_points()
    low, high = _LIFT_RANGE_M
    gaps, rest = gaps[own], anatomy.points[own]
    height = rest[:, 1] - anatomy.eye_level[1]
    from_ears = KDTree(anatomy.points[anatomy.regions["ears"] > 0.5]).query(rest)[0]
    # Ears are fitted apart, and what surrounds the neck is a collar as often as skin.
    trust = ((gaps > low) & (gaps < high)) * smoothstep(-0.075, -0.05, height)
    trust *= smoothstep(0.004, 0.014, from_ears)
    gaps = np.nan_to_num(gaps)
    slope = (sparse.eye_array(anatomy.count) - anatomy.smoothing)[anatomy.skin.points][:, own]
    links = slope[np.searchsorted(anatomy.skin.points, own)]
    stiffness = _BEND * slope.T @ slope + _STRETCH * (links + links.T) / 2
    lift = gaps
    for _ in range(3):
        weights = trust * cauchy(gaps - lift, _OUTLIER_M)
        system = stiffness + sparse.diags_array(weights + 0.002)
        lift = spsolve(system.tocsc(), weights * gaps)

    moved = points.copy()
    outward = unit(points[own] - skull_centre(points))
    moved[own] += outward * lift[:, None]
    # An ear keeps its shape, and goes with the lowest of the skin around it: the rest is hair.
    for sign in (1, -1):
        share = (rest[:, 0] * sign > 0) * smoothstep(0.012, 0, from_ears)
        motion = np.array([sign, 0, 0]) * np.percentile(lift[(share > 0) & (share < 0.5)], 10)
        moved[own] += share[:, None] * (points[own] + motion - moved[own])
    moved[anatomy.joint("HeadTop_End"), 1] += moved[own, 1].max() - points[own, 1].max()
    return moved
