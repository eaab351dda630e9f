"""Meshes whose corners index points and UVs apart, as the rig's parts do."""

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.geometry.mesh import vertex_normals
from fitting.render.mesh import Material, Mesh


def split_at_seams(triangles: Ints, uv_triangles: Ints) -> tuple[Ints, Ints, Ints]:
    """One vertex for each pairing of a point and a UV: their points, their UVs, the triangles."""
    stride = int(uv_triangles.max()) + 1
    pairs, corners = np.unique(
        triangles.astype(np.int64) * stride + uv_triangles, return_inverse=True
    )
    return pairs // stride, pairs % stride, corners.reshape(-1, 3)


def textured(
    points: Floats, triangles: Ints, uvs: Floats, uv_triangles: Ints, material: Material
) -> Mesh:
    """A mesh from corners that index points and UVs apart, shaded smoothly across its seams."""
    point_of, uv_of, corners = split_at_seams(triangles, uv_triangles)
    normals = vertex_normals(points, triangles)
    return Mesh(points[point_of], corners, material, uvs[uv_of], normals[point_of])
