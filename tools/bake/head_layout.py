"""A texture layout for the head and neck that gives the face most of the picture."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from boothkit.arrays import Floats, Ints, dot, unit
from fitting.geometry.mesh import boundary_loops, face_normals, neighbour_mean

_MARGIN = 0.008
_RELAXATIONS = 8


def unwrap(positions: Floats, quads: Ints, density: Floats) -> tuple[Floats, Ints]:
    """UVs and their quads for a surface open only at the neck, cut from crown to nape.

    A convex-combination map cannot fold; its weights are adjusted until each vertex's share of
    the square follows its `density` (n,) in texels per unit area (Yoshizawa et al. 2004).
    """
    source, uv_quads, crown = _cut(positions, quads)
    points, count = positions[source], len(source)
    triangles = uv_quads[:, [0, 1, 2, 0, 2, 3, 1, 2, 3, 1, 3, 0]].reshape(-1, 3)
    (outline,) = boundary_loops(uv_quads)
    outline = np.roll(outline, -int(np.flatnonzero(source[outline] == crown)[0]))
    free = np.setdiff1d(np.arange(count), outline)
    uvs = np.zeros((count, 2))
    uvs[outline] = _around_square(points[outline])

    weights, smooth = _mean_value_weights(points, triangles), neighbour_mean(uv_quads, count)
    wanted = vertex_areas(points, triangles) * density[source]
    slack = np.ones(count)
    for _ in range(_RELAXATIONS):
        pull = sparse.csr_array(weights * slack)
        system = sparse.csr_array(sparse.diags_array(pull.sum(axis=1)) - pull)[free]
        uvs[free] = spsolve(system[:, free].tocsc(), -system[:, outline] @ uvs[outline])
        taken = vertex_areas(np.column_stack([uvs, np.zeros(count)]), triangles)
        excess = np.log(taken / taken.sum() / (wanted / wanted.sum())).clip(-2, 2)
        slack *= np.exp(0.35 * (smooth @ (smooth @ excess)))
    return _MARGIN + uvs * (1 - 2 * _MARGIN), uv_quads


def _cut(positions: Floats, quads: Ints) -> tuple[Ints, Ints, int]:
    """Each UV vertex's point, the quads over them, and the point at which the cut starts."""
    used = np.unique(quads)
    midline = used[np.abs(positions[used, 0]) < 1e-5]
    crown = midline[positions[midline, 1].argmax()]
    behind = positions[midline, 2] < positions[crown, 2] - 1e-6
    (neck,) = boundary_loops(quads)
    throat = positions[neck, 2].max()
    seam = midline[behind & (positions[midline, 2] < throat - 0.03)]
    on_left = positions[quads, 0].mean(axis=1) > 0
    doubled = np.where(np.isin(quads, seam) & on_left[:, None], quads + len(positions), quads)
    source, uv_quads = np.unique(doubled, return_inverse=True)
    return source % len(positions), uv_quads.reshape(-1, 4), int(crown)


def _around_square(outline: Floats) -> Floats:
    """The crown mid-top, the cut along the top and down both sides, the neck along the bottom."""
    steps = np.linalg.norm(np.diff(outline, axis=0, append=outline[:1]), axis=1)
    travelled = np.cumsum(steps) - steps
    neck = np.flatnonzero(np.abs(outline[:, 0]) > 1e-5)
    total, nape = steps.sum(), travelled[neck[0] - 1]
    corner = travelled[np.abs(travelled - 0.45 * nape).argmin()]
    marks = [0, corner, nape, total - nape, total - corner, total]
    first = float(outline[neck[0], 0] > 0)
    u = np.interp(travelled, marks, [0.5, first, first, 1 - first, 1 - first, 0.5])
    return np.column_stack([u, np.interp(travelled, marks, [0, 0, 1, 1, 0, 0])])


def _mean_value_weights(points: Floats, triangles: Ints) -> sparse.csr_array:
    corners = np.concatenate([np.roll(triangles, shift, axis=1) for shift in range(3)])
    spokes = points[corners[:, 1:]] - points[corners[:, :1]]
    angle = np.arccos(dot(unit(spokes[:, 0]), unit(spokes[:, 1])).clip(-1, 1))
    values = np.tan(angle / 2)[:, None] / np.linalg.norm(spokes, axis=2)
    where = (np.repeat(corners[:, 0], 2), corners[:, 1:].ravel())
    return sparse.csr_array((values.ravel(), where), shape=(len(points),) * 2)


def vertex_areas(points: Floats, triangles: Ints) -> Floats:
    areas = np.linalg.norm(face_normals(points, triangles), axis=1)
    return np.bincount(triangles.ravel(), np.repeat(areas, 3), len(points)).astype(float)
