"""Triangle meshes, and the few ways of cutting and growing them that the outfits need."""

from collections.abc import Sequence
from ctypes import c_float, c_size_t, c_uint, c_void_p
from dataclasses import dataclass, replace

import meshoptimizer
import numpy as np
import trimesh
from scipy.sparse.csgraph import connected_components

from boothkit.arrays import Floats, Ints, Mask, dot, unit
from fitting.geometry.mesh import (
    adjacency,
    boundary_loops,
    face_normals,
    neighbour_mean,
    vertex_normals,
)
from fitting.rig.template import load_rig

MIRROR = np.array([-1, 1, 1])

# The Python wrapper leaves this one function undeclared, and crashes on calling it.
meshoptimizer.simplifier.lib.meshopt_simplifyWithAttributes.argtypes = [
    *(c_void_p, c_void_p, c_size_t),  # result and indices
    *(c_void_p, c_size_t, c_size_t),  # positions
    *(c_void_p, c_size_t, c_void_p, c_size_t),  # attributes and their weights
    *(c_void_p, c_size_t, c_float, c_uint, c_void_p),  # locks, targets, options and error
]


@dataclass(frozen=True, eq=False)
class Shell:
    points: Floats  # (n, 3) metres, rig frame
    triangles: Ints  # (t, 3)

    @classmethod
    def of(cls, *parts: str) -> "Shell":
        rig = load_rig()
        triangles = np.vstack([rig.parts[name].triangles for name in parts])
        return cls(rig.points.astype(float), triangles).only(np.ones(len(triangles), bool))

    @classmethod
    def lofted(cls, rings: Floats | Sequence[Floats], *, closed: bool = True) -> "Shell":
        """The surface through `rings` (r, n, 3), facing away from its middle."""
        places = np.asarray(rings)
        shell = cls(places.reshape(-1, 3), _strips(_numbered(places), closed)).welded()
        outward = shell.centres - shell.points.mean(axis=0)
        inside_out = dot(face_normals(shell.points, shell.triangles), outward).sum() < 0
        return shell.flipped() if inside_out else shell

    @property
    def normals(self) -> Floats:
        return vertex_normals(self.points, self.triangles)

    @property
    def centres(self) -> Floats:
        return self.points[self.triangles].mean(axis=1)

    def __add__(self, other: "Shell") -> "Shell":
        triangles = np.vstack([self.triangles, other.triangles + len(self.points)])
        return Shell(np.vstack([self.points, other.points]), triangles)

    def at(self, points: Floats) -> "Shell":
        return replace(self, points=points)

    def flipped(self) -> "Shell":
        return replace(self, triangles=self.triangles[:, ::-1])

    def inflated(self, distance: Floats | float) -> "Shell":
        return self.at(self.points + self.normals * np.reshape(distance, (-1, 1)))

    def only(self, chosen: Mask) -> "Shell":
        used, corners = np.unique(self.triangles[chosen], return_inverse=True)
        return Shell(self.points[used], corners.reshape(-1, 3))

    def welded(self) -> "Shell":
        cells = np.round(self.points * 1e6).astype(int)
        _, first, same = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        triangles = same[self.triangles]
        distinct = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        return Shell(self.points[first], triangles).only(distinct)

    def subdivided(self) -> "Shell":
        return Shell(*trimesh.remesh.subdivide_loop(self.points, self.triangles))

    def smoothed(self, rounds: int, strength: Floats | float = 1) -> "Shell":
        """Taubin's smoothing, which does not shrink. Openings stay where they are."""
        mean, points = neighbour_mean(self.triangles, len(self.points)), self.points.copy()
        free = np.ones(len(points)) * strength
        for loop in boundary_loops(self.triangles):
            free[loop] = 0
        for step in (0.6, -0.61) * rounds:
            points += step * free[:, None] * (mean @ points - points)
        return self.at(points)

    def clipped(self, field: Floats) -> "Shell":
        """The part where `field` (n,) is positive, cut cleanly along its zeros."""
        field = np.where(abs(field) < 1e-5, 0, field)
        inside = field[self.triangles] > 0
        kept = [self.points[self.triangles[inside.all(axis=1)]]]
        for count in (1, 2):
            chosen = inside.sum(axis=1) == count
            odd_one = (inside[chosen] == (count == 1)).argmax(axis=1)
            corners = np.take_along_axis(
                self.triangles[chosen], (odd_one[:, None] + [0, 1, 2]) % 3, 1
            )
            (a, b, c), (at_a, at_b, at_c) = self.points[corners.T], field[corners.T, None]
            ab, ac = a + (b - a) * at_a / (at_a - at_b), a + (c - a) * at_a / (at_a - at_c)
            pieces = [(a, ab, ac)] if count == 1 else [(ab, b, c), (ab, c, ac)]
            kept += [np.stack(piece, axis=1) for piece in pieces]
        soup = np.concatenate(kept).reshape(-1, 3)
        return Shell(soup, np.arange(len(soup)).reshape(-1, 3)).welded()

    def creased(self, degrees: float) -> "Shell":
        """With separate points on either side of each edge that bends by more than `degrees`."""
        faces, shared = trimesh.graph.face_adjacency(self.triangles, return_edges=True)
        facing = unit(face_normals(self.points, self.triangles))
        gentle = dot(*facing[faces.T]) > np.cos(np.radians(degrees))
        faces, shared = faces[gentle, :, None], shared[gentle, None, :, None]
        corners = 3 * faces + (self.triangles[faces] == shared).argmax(axis=-1)  # (edge, face, end)
        pairs = corners.transpose(0, 2, 1).reshape(-1, 2)
        labels = connected_components(adjacency(pairs, self.triangles.size))[1]
        first = np.unique(labels, return_index=True)[1]
        return Shell(self.points[self.triangles.ravel()[first]], labels.reshape(-1, 3))

    def largest(self) -> "Shell":
        """Its largest connected piece."""
        labels = connected_components(adjacency(self.triangles, len(self.points)))[1]
        return self.only(labels[self.triangles[:, 0]] == np.bincount(labels).argmax())

    def left_half(self) -> "Shell":
        return self.clipped(self.points[:, 0])

    def opening(self, near: Floats) -> Ints:
        """The vertices around the opening whose middle is nearest to a place."""
        loops = boundary_loops(self.triangles)
        return min(loops, key=lambda loop: np.linalg.norm(self.points[loop].mean(axis=0) - near))

    def extended(self, opening: Ints, rings: Sequence[Floats]) -> "Shell":
        """Grown from an opening through `rings`, each of which has a place for each vertex."""
        added = np.array([np.broadcast_to(ring, (len(opening), 3)) for ring in rings])
        strips = _strips(np.vstack([opening, len(self.points) + _numbered(added)]), closed=True)
        points = np.vstack([self.points, *added])
        return Shell(points, np.vstack([self.triangles, strips])).welded()


def simplify(
    points: Floats, triangles: Ints, target: int, attributes: Floats, locked: Mask | None = None
) -> Ints:
    """About `target` triangles over a subset of the same points.

    An error of one in any of the `attributes` (n, k) costs as much as one the size of the mesh.
    """
    if len(triangles) <= target:
        return triangles
    kept = np.zeros(triangles.size, np.uint32)
    count = meshoptimizer.simplify_with_attributes(
        kept,
        triangles.ravel(),
        np.ascontiguousarray(points, np.float32),
        np.ascontiguousarray(attributes, np.float32),
        np.ones(attributes.shape[1], np.float32),
        vertex_lock=locked,
        target_index_count=3 * target,
        target_error=1,
    )
    return kept[:count].reshape(-1, 3).astype(int)


def _numbered(rings: Floats) -> Ints:
    return np.arange(rings.size // 3).reshape(rings.shape[:2])


def _strips(rings: Ints, closed: bool) -> Ints:
    rings = np.column_stack([rings, rings[:, 0]]) if closed else rings
    a, b, c, d = rings[:-1, 1:], rings[:-1, :-1], rings[1:, :-1], rings[1:, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
