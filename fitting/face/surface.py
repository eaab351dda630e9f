"""Measured points of skin, and pairing them with the mesh."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, dot, unit
from fitting.face.anatomy import load_anatomy
from fitting.face.constraints import Constraints
from fitting.face.shape import HeadFit
from fitting.rig.mesh import barycentric_matrix


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats  # (n, 3) metres, booth frame
    scatter: Floats  # (n,) metres of expected error

    def thinned(self, count: int) -> "Cloud":
        chosen = np.random.default_rng(0).permutation(len(self.points))[:count]
        chosen.sort()
        return Cloud(self.points[chosen], self.scatter[chosen])


def on_surface(fit: HeadFit, cloud: Cloud, reach_m: float, slack_m: float) -> Constraints:
    """Each point within `reach_m` of the bare skin, as a plane for the place nearest to it.

    `slack_m` is how closely the mesh is expected to be able to follow.
    """
    anatomy, points = load_anatomy(), fit.pose.to_rig(cloud.points)
    triangles = anatomy.exposed
    a, b, c = (fit.points.take(triangles[:, corner], axis=0) for corner in range(3))
    # A quad's two triangles have their centroids apart, so the nearer one is nearly always right.
    tree = KDTree((a + b + c) / 3, balanced_tree=False, compact_nodes=False)
    nearest = tree.query(points, eps=0.05)[1]
    u, v = b - a, c - a
    normals = np.cross(u, v)
    scale = 1 / dot(normals, normals)[:, None]
    frames = np.stack(
        [np.cross(v, normals) * scale, np.cross(normals, u) * scale, unit(normals)], 1
    )
    frames = frames.take(nearest, axis=0)
    second, third, height = np.einsum("nij,nj->in", frames, points - a.take(nearest, axis=0))
    weights = np.column_stack([1 - second - third, second, third])
    kept = np.flatnonzero((np.abs(height) < reach_m) & (weights.min(axis=1) > -0.6))
    return Constraints(
        barycentric_matrix(triangles[nearest[kept]], weights[kept], anatomy.count),
        cloud.points[kept],
        frames[kept, 2] @ fit.pose.rotation.T,
        np.hypot(cloud.scatter[kept], slack_m),
    )
