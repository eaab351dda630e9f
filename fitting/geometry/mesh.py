"""Small operations on meshes, vectorised over all their elements."""

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints, dot, unit


def face_normals(positions: Floats, triangles: Ints) -> Floats:
    """(t, 3), each as long as twice its triangle's area."""
    a, b, c = (positions[triangles[:, corner]] for corner in range(3))
    return np.cross(b - a, c - a)


def vertex_normals(positions: Floats, triangles: Ints) -> Floats:
    """(n, 3) unit normals, weighted by area; zero at vertices that no triangle uses."""
    corners = np.ascontiguousarray(triangles.T)
    by_axis = np.ascontiguousarray(positions.T).take(corners, axis=1)  # (axis, corner, t)
    u, v = by_axis[:, 1] - by_axis[:, 0], by_axis[:, 2] - by_axis[:, 0]
    faces = u[[1, 2, 0]] * v[[2, 0, 1]] - u[[2, 0, 1]] * v[[1, 2, 0]]
    sums = [np.bincount(corners.ravel(), np.tile(axis, 3), len(positions)) for axis in faces]
    return unit(np.stack(sums, 1)).astype(np.float32)


def normal_jacobian(positions: Floats, triangles: Ints, gradients: Floats) -> sparse.csr_array:
    """(n, 3n) how a function of each vertex normal changes with the flattened `positions`.

    `gradients` (n, 3) are those of the functions, by the normal's components.
    """
    count, sums = len(positions), np.zeros_like(positions)
    np.add.at(sums, triangles, face_normals(positions, triangles)[:, None])
    lengths = np.linalg.norm(sums, axis=1, keepdims=True) + 1e-12
    normals = sums / lengths
    tangential = (gradients - normals * dot(gradients, normals)[:, None]) / lengths
    # Moving a corner by u adds the opposite side crossed with u to its triangle's normal.
    opposite = positions[np.roll(triangles, 1, axis=1)] - positions[np.roll(triangles, -1, axis=1)]
    values = np.cross(tangential[triangles][:, :, None], opposite[:, None])  # (t, of, by, axis)
    rows, columns = np.broadcast_arrays(
        triangles[:, :, None, None], 3 * triangles[:, None, :, None] + np.arange(3)
    )
    return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), (count, 3 * count))


def vertex_areas(positions: Floats, triangles: Ints) -> Floats:
    """(n,) a third of the area of each triangle that a vertex is in."""
    thirds = np.linalg.norm(face_normals(positions, triangles), axis=1) / 6
    return np.bincount(triangles.ravel(), thirds.repeat(3), len(positions)).astype(float)


def grid_triangles(rows: int, columns: int) -> Ints:
    """(t, 3) over a grid numbered row by row: anticlockwise if it is seen in reading order."""
    first = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    return (first + np.array([0, columns, columns + 1, 0, columns + 1, 1])).reshape(-1, 3)


def sides(faces: Ints) -> Ints:
    """(faces * corners, 2) directed edges of triangles or quads."""
    return np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)


def edges(faces: Ints) -> Ints:
    """(e, 2) each undirected edge once."""
    return np.unique(np.sort(sides(faces), axis=1), axis=0)


def adjacency(faces: Ints, count: int) -> sparse.csr_array:
    """(count, count), one where two vertices share an edge."""
    start, end = sides(faces).T
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return ((links + links.T) > 0).astype(float)


def neighbour_mean(faces: Ints, count: int) -> sparse.csr_array:
    """(count, count) operator that averages each vertex's neighbours."""
    links = adjacency(faces, count)
    return sparse.csr_array(sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links)


def boundary_loops(faces: Ints) -> list[Ints]:
    """The ordered vertices around each opening."""
    directed = set(map(tuple, sides(faces).tolist()))
    following = {start: end for start, end in sorted(directed) if (end, start) not in directed}
    loops = []
    while following:
        loop = [next(iter(following))]
        while (vertex := following.pop(loop[-1])) != loop[0]:
            loop.append(vertex)
        loops.append(np.array(loop))
    return loops


def barycentric_matrix(corners: Ints, weights: Floats, count: int) -> sparse.csr_array:
    """(m, count) operator that reads per-vertex values at m places on the surface."""
    starts = np.arange(len(corners) + 1) * corners.shape[1]
    return sparse.csr_array((weights.ravel(), corners.ravel(), starts), shape=(len(corners), count))
