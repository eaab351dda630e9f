"""Putting the head that the cameras saw on the body that the depth sensor saw."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.geometry.mesh import adjacency, neighbour_mean
from fitting.parts.appearance import Appearance
from fitting.rig.template import load_rig
from fitting.shape.body.body import Body
from fitting.shape.body.sections import arm_share
from fitting.shape.head.head import Head

# The neck may be this much shorter or longer than the body's own. Beyond it the chest gives way.
_STRETCH_M = (-0.015, 0.02)
_YOKE_M = 0.09
_YOKE_GIVE = 0.4
_RINGS = 6  # of edges up from the collar


@dataclass(frozen=True, eq=False)
class Figure:
    """The outer surface of a person as they stood: clothed, shod and with their hair."""

    points: Floats  # (points, 3) metres, rig frame, T-pose, soles at Y = 0
    eye_radius_m: float
    appearance: Appearance


@dataclass(frozen=True, eq=False)
class Neck:
    collar: Ints  # (c,) the two lowest rings of the head's points, which follow the body
    free: Ints  # (f,) the points between those and the jaw
    spread: Floats  # (f, c) carries the collar's displacement into them, fading without a crease
    yoke: Ints  # (y,) the collar, and the body's points around it
    give: Floats  # (y, c) how far those go to meet the head's own collar
    top: Ints  # the ring at which the head becomes rigid


def join(body: Body, head: Head, appearance: Appearance, *, by_eyes: bool = False) -> Figure:
    """The head is only moved, until the top of the guest's own hair is at the body's height.

    `by_eyes` says that the body's eyes are where the guest's were measured, which is surer.
    """
    rig, neck = load_rig(), load_neck()
    placed = np.zeros_like(body.points)
    placed[rig.head_points] = head.points
    worn = [mesh.positions for mesh in appearance.attachments.values()]
    highest = max(points[:, 1].max() for points in [placed[rig.parts["head"].points], *worn])
    rise = body.height_m - (highest if appearance.own_top_m is None else appearance.own_top_m)
    if by_eyes:
        eyes = [rig.skeleton.joint(name) for name in ("LeftEye", "RightEye")]
        rise = (body.points - placed)[eyes, 1].mean()
    shift = (body.points - placed)[neck.top].mean(axis=0)
    stretch = rise - shift[1]
    shift[1] += stretch
    placed += shift

    points = _with_shoulders_raised(body, stretch - np.clip(stretch, *_STRETCH_M))
    points[neck.yoke] += neck.give @ (placed - points)[neck.collar]
    mismatch = (points - placed)[neck.collar]
    placed[neck.collar] += mismatch
    placed[neck.free] += neck.spread @ mismatch
    points[rig.head_points] = placed[rig.head_points]
    hair = {n: replace(m, positions=m.positions + shift) for n, m in appearance.attachments.items()}
    return Figure(points, head.eye_radius_m, replace(appearance, attachments=hair))


def _with_shoulders_raised(body: Body, rise_m: float) -> Floats:
    """The body's points with the trunk lengthened above the hips. The arms move as one."""
    skeleton, points = load_rig().skeleton, body.points.copy()
    hips, shoulders = (points[skeleton.joint(name), 1] for name in ("Hips", "LeftArm"))
    points[:, 1] += rise_m * smoothstep(hips, shoulders - 0.08, points[:, 1])
    return points


@cache
def load_neck() -> Neck:
    rig = load_rig()
    head, count = rig.parts["head"], len(rig.points)
    seam = np.intersect1d(head.points, rig.parts["body"].points)
    rings = dijkstra(adjacency(head.quads, count), indices=seam, min_only=True)
    collar = np.flatnonzero(rings <= 1)
    free = np.flatnonzero((rings > 1) & (rings < _RINGS) & (rig.regions["face"] < 0.01))
    # The displacement that bends the skin least: a biharmonic one.
    laplacian = sparse.eye_array(count) - neighbour_mean(head.quads, count)
    bending = sparse.csr_array(laplacian[np.flatnonzero((rings > 0) & (rings <= _RINGS))])
    energy = sparse.csr_array(bending.T @ bending)[free]
    spread = -splu(energy[:, free].tocsc()).solve(energy[:, collar].toarray())

    below = np.union1d(np.setdiff1d(np.arange(count), rig.head_points), collar)
    distances = cdist(rig.points[below], rig.points[collar])
    near = (distances.min(axis=1) < _YOKE_M) & (arm_share()[below] < 0.5)
    give = np.exp(-((distances[near] / (_YOKE_M / 2)) ** 2))
    share = _YOKE_GIVE * smoothstep(_YOKE_M, 0, distances[near].min(axis=1))
    give *= (share / give.sum(axis=1))[:, None]
    return Neck(collar, free, spread, below[near], give, np.flatnonzero(rings == _RINGS))
