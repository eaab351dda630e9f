"""Surfaces as the renderer and the exporter both take them."""

from dataclasses import dataclass, field

import numpy as np

from boothkit.arrays import Floats, Ints, Pixels, unit


@dataclass(frozen=True, eq=False)
class Material:
    name: str = ""
    texture: Pixels | None = None  # (height, width, 3)
    colour: tuple[float, float, float] = (255, 255, 255)  # sRGB; multiplies the texture
    roughness: float = 0.7
    opacity: float = 1
    double_sided: bool = False


CLAY = Material("clay", colour=(205, 198, 190), roughness=0.55)


@dataclass(frozen=True, eq=False)
class Mesh:
    positions: Floats  # (n, 3) metres
    triangles: Ints  # (t, 3) anticlockwise from outside
    material: Material = field(default=CLAY)
    uvs: Floats | None = None  # (n, 2) with (0, 0) at the texture's top left corner
    normals: Floats | None = None  # (n, 3); smooth ones are made if absent
    colours: Floats | None = None  # (n, 3) sRGB, 0 to 255, in place of the material's


def vertex_normals(positions: Floats, triangles: Ints) -> Floats:
    """(n, 3) unit normals, weighted by area; zero at vertices that no triangle uses."""
    corners = np.ascontiguousarray(triangles.T)
    by_axis = np.ascontiguousarray(positions.T).take(corners, axis=1)  # (axis, corner, t)
    u, v = by_axis[:, 1] - by_axis[:, 0], by_axis[:, 2] - by_axis[:, 0]
    faces = u[[1, 2, 0]] * v[[2, 0, 1]] - u[[2, 0, 1]] * v[[1, 2, 0]]
    sums = [np.bincount(corners.ravel(), np.tile(axis, 3), len(positions)) for axis in faces]
    return unit(np.stack(sums, 1)).astype(np.float32)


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
