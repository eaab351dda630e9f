"""Eyelashes: slender triangles along the upper lids, which follow whatever moves those.

Each takes the skin texture's colour at its root. That is the guest's own lash line, and needs no
material of its own.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, unit
from fitting.figure.face.closures import eyelids
from fitting.figure.model import Deltas, Surface
from fitting.options import Detail
from fitting.rig.anatomy import load_anatomy

_COUNTS = {"high": 72, "low": 15}  # on each lid
_WIDTHS = {"high": 1.5, "low": 0.9}  # at the root, against the spacing
_LENGTH_M = 0.0062
_SPAN = (0.16, 0.97)  # of a lid, from its inner corner
_LEAST_MOVE_M = 0.00015


@dataclass(frozen=True, eq=False)
class _Layout:
    lid: Ints  # (k,) head points along both upper lids
    roots: Floats  # (lashes, 2, k) weights that give both ends of each lash's base
    eyes: Ints  # (lashes,) the head point at the middle of its eyeball
    lengths: Floats  # (lashes,) metres
    splay: Floats  # (lashes, 3) added to the direction out of the eyeball
    uvs: Floats  # (lashes, 2)

    def corners(self, head: Floats) -> Floats:
        """(3 * lashes, 3) on a head's points."""
        base = self.roots @ head[self.lid]
        root = base.mean(axis=1)
        # A lid that closes turns over the eyeball, and its lashes turn further.
        way = unit(unit(root - head[self.eyes]) * [0.6, 1.3, 1] + self.splay)
        tips = root + way * self.lengths[:, None]
        return np.hstack([base, tips[:, None]]).reshape(-1, 3).astype(np.float32)


def with_lashes(skin: Surface, head: Floats, shapes: dict[str, Floats], detail: Detail) -> Surface:
    """`head` is a figure's head points, and `shapes` its face's morphs over those."""
    layout, mesh = _layout(detail), skin.mesh
    assert mesh.uvs is not None and mesh.normals is not None
    corners, first = layout.corners(head), len(mesh.positions)
    lashes = first + np.arange(len(corners)).reshape(-1, 3)
    nearest = KDTree(mesh.positions).query(corners)[1]
    ahead = np.tile(np.array([0, 0, 1], np.float32), (len(corners), 1))
    mesh = replace(
        mesh,
        positions=np.vstack([mesh.positions, corners]),
        triangles=np.vstack([mesh.triangles, lashes, lashes[:, ::-1]]),  # seen from both sides
        uvs=np.vstack([mesh.uvs, layout.uvs.repeat(3, axis=0)]),
        normals=np.vstack([mesh.normals, ahead]),
    )
    morphs = dict(skin.morphs)
    for name, morph in skin.morphs.items():
        if abs(shapes[name][layout.lid]).max() > _LEAST_MOVE_M:
            moves, own = layout.corners(head + shapes[name]) - corners, morph.positions
            moved = np.flatnonzero(moves.any(axis=1))
            vertices = np.append(own.vertices, first + moved).astype(own.vertices.dtype)
            deltas = Deltas(vertices, np.vstack([own.values, moves[moved]]))
            morphs[name] = replace(morph, positions=deltas)
    bones, weights = (np.vstack([each, each[nearest]]) for each in (skin.bones, skin.weights))
    return Surface(mesh, bones, weights, morphs)


@cache
def _layout(detail: Detail) -> _Layout:
    anatomy, count, rng = load_anatomy(), _COUNTS[detail], np.random.default_rng(0)
    lids = [eyelids(side).upper for side in ("Right", "Left")]
    lids = [lid[abs(anatomy.points[lid, 0]).argsort()] for lid in lids]
    along = np.linspace(*_SPAN, count)
    ends = along[:, None] + np.array([-0.5, 0.5]) * _WIDTHS[detail] * (along[1] - along[0])
    steps = np.linalg.norm(np.diff(anatomy.points[lids[0]], axis=0), axis=1)
    knots = np.r_[0, steps.cumsum()] / steps.sum()
    one_lid = np.stack([np.interp(ends, knots, share) for share in np.eye(len(knots))], axis=2)
    roots = np.vstack([np.dstack([one_lid, 0 * one_lid]), np.dstack([0 * one_lid, one_lid])])

    along, outward = np.tile(along, 2), np.repeat([-1, 1], count)
    lengths = _LENGTH_M * np.sin(np.pi * (0.05 + 0.75 * along)) * rng.uniform(0.7, 1.1, 2 * count)
    splay = rng.normal(0, 0.11, (2 * count, 3)) + np.array([0, -0.15, 0.3])
    splay[:, 0] += 0.3 * outward * along
    texels = np.zeros((anatomy.count, 2), np.float32)
    texels[anatomy.skin.triangles] = anatomy.skin.uvs[anatomy.skin.uv_triangles]
    lid = np.concatenate(lids)
    uvs = (roots.mean(axis=1) @ texels[lid]).astype(np.float32)
    return _Layout(lid, roots, anatomy.eye_joints.repeat(count), lengths, splay, uvs)
