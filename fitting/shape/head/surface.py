"""ICP correspondences: each measured point of skin, paired with the nearest place on the mesh."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, dot, unit
from fitting.geometry.cloud import Cloud
from fitting.geometry.mesh import barycentric_matrix
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.constraints import Constraints
from fitting.shape.head.modes import HeadFit


@dataclass(frozen=True, eq=False)
class Pairing:
    """For each point of a cloud, the nearest triangle of exposed skin."""

    corners: Ints  # (n, 3)
    weights: Floats  # (n, 3) barycentric; negative where the point is beside the triangle
    normals: Floats  # (n, 3) unit, rig frame
    heights: Floats  # (n,) metres outside it


def pair_with_skin(fit: HeadFit, cloud: Cloud) -> Pairing:
    triangles, points = load_anatomy().exposed, fit.pose.to_rig(cloud.points)
    a, b, c = (fit.points.take(triangles[:, corner], axis=0) for corner in range(3))
    # The nearest centroid is the right triangle, or a neighbour in nearly the same plane.
    tree = KDTree((a + b + c) / 3, balanced_tree=False, compact_nodes=False)
    nearest = tree.query(points, eps=0.05)[1]
    # A sparse cloud meets few of the triangles, and a dense one meets each many times.
    met, among = np.unique(nearest, return_inverse=True)
    u, v = ((corner - a).take(met, axis=0) for corner in (b, c))
    normals = np.cross(u, v)
    scale = 1 / (dot(normals, normals)[:, None] + 1e-30)
    frames = np.stack(
        [np.cross(v, normals) * scale, np.cross(normals, u) * scale, unit(normals)], 1
    )
    frames = frames.take(among, axis=0)
    second, third, heights = np.einsum("nij,nj->in", frames, points - a.take(nearest, axis=0))
    weights = np.column_stack([1 - second - third, second, third])
    return Pairing(triangles.take(nearest, axis=0), weights, frames[:, 2], heights)


def on_surface(
    fit: HeadFit, cloud: Cloud, reach_m: float, slack_m: float, credit: Floats | None = None
) -> Constraints:
    """A point-to-plane constraint for each point (booth frame) within `reach_m` of the skin.

    `slack_m` is how closely the mesh is expected to be able to follow. `credit` (head points,)
    lowers the weight of points where it is below one.
    """
    pairs, count = pair_with_skin(fit, cloud), len(fit.points)
    credit = (np.ones(count) if credit is None else credit).take(pairs.corners[:, 0])
    kept = (np.abs(pairs.heights) < reach_m) & (pairs.weights.min(axis=1) > -0.6) & (credit > 0.01)
    return Constraints(
        barycentric_matrix(pairs.corners[kept], pairs.weights[kept], count),
        cloud.points[kept],
        pairs.normals[kept] @ fit.pose.rotation.T,
        np.hypot(cloud.scatter[kept], slack_m) / credit[kept],
    )
