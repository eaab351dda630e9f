"""Finding the template's places on a fitted face.

Every avatar's skin has the template's texture layout, whatever its shape and level of detail, so a
texture coordinate names the same place on them all.
"""

from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints
from fitting.geometry.mesh import barycentric_matrix
from fitting.render.mesh import Mesh
from fitting.rig.anatomy import load_anatomy

_CANDIDATES = 24  # triangles, of those whose centres are nearest
_NEAR_MM = 30  # more than the longest side of any triangle of the face


class Locator:
    """Each method gives a matrix (places, skin vertices) that reads values at those places."""

    def __init__(self, skin: Mesh) -> None:
        self._skin = skin
        self._corners = np.asarray(skin.uvs, float)[skin.triangles]
        self._centres = KDTree(self._corners.mean(axis=1))

    def vertices(self, vertices: Ints) -> csr_array:
        """`vertices` index the template's head points."""
        return self._at(_template_uvs()[vertices])

    def front(self, places_mm: Floats) -> csr_array:
        """`places_mm` (n, 2) are from between the template's eyes, seen from the front."""
        return self._at(np.array([_uv_in_front(x, y) for x, y in places_mm.tolist()]))

    def _at(self, uvs: Floats) -> csr_array:
        near = self._centres.query(uvs, _CANDIDATES)[1]
        weights = _barycentric(self._corners[near], uvs[:, None])
        rows, best = np.arange(len(uvs)), weights.min(axis=2).argmax(axis=1)
        inside = np.maximum(weights[rows, best], 0)
        return barycentric_matrix(
            self._skin.triangles[near[rows, best]],
            inside / inside.sum(axis=1, keepdims=True),
            len(self._skin.positions),
        )


@cache
def _template_uvs() -> Floats:
    anatomy = load_anatomy()
    uvs = np.zeros((anatomy.count, 2))
    uvs[anatomy.skin.quads] = anatomy.skin.uvs[anatomy.skin.uv_quads]
    return uvs


@cache
def _template_corners() -> Floats:
    """(t, 3, 3) millimetres from between the eyes."""
    anatomy = load_anatomy()
    return 1000 * (anatomy.points[anatomy.skin.triangles] - anatomy.eye_level)


@cache
def _uv_in_front(x_mm: float, y_mm: float) -> Floats:
    skin, corners = load_anatomy().skin, _template_corners()
    near = np.flatnonzero(np.hypot(corners[:, 0, 0] - x_mm, corners[:, 0, 1] - y_mm) < _NEAR_MM)
    weights = _barycentric(corners[near, :, :2], np.array([x_mm, y_mm]))
    hit = np.where(weights.min(axis=1) >= -1e-6, corners[near, 0, 2], -np.inf).argmax()
    return weights[hit] @ skin.uvs[skin.uv_triangles[near[hit]]]


def _barycentric(corners: Floats, places: Floats) -> Floats:
    """(..., 3) for triangles (..., 3, 2). A triangle with no area contains nothing."""
    spokes = corners - places[..., None, :]
    after, last = np.roll(spokes, -1, axis=-2), np.roll(spokes, -2, axis=-2)
    areas = after[..., 0] * last[..., 1] - after[..., 1] * last[..., 0]
    total = areas.sum(axis=-1, keepdims=True)
    return np.divide(areas, total, out=np.full_like(areas, -1e9), where=np.abs(total) > 1e-14)
