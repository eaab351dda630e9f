"""Carrying face shapes from the rig's points to a pattern's vertices, sparsely."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from boothkit.arrays import Floats, Ints, dot
from fitting.figure.face.expressions import face_shapes
from fitting.figure.model import Deltas, Morph
from fitting.figure.pattern import Pattern
from fitting.geometry.mesh import vertex_normals
from fitting.rig.anatomy import EYE_RADIUS_M
from fitting.rig.template import load_rig

_LEAST_MOVE_M = {"high": 0.00012, "low": 0.00025}
_LEAST_TURN = {"high": 0.07, "low": 0.12}  # radians, roughly


@dataclass(frozen=True, eq=False)
class _Carrier:
    vertices: Ints  # (k,) those that the shape moves
    binding: csr_array  # (k, head points)
    normals: Deltas  # the rig's own: they differ little from face to face


def panel_morphs(pattern: Pattern, panel: str, shapes: dict[str, Floats]) -> dict[str, Morph]:
    return {
        name: Morph(Deltas(carrier.vertices, carrier.binding @ shapes[name]), carrier.normals)
        for name, carrier in _carriers(pattern, panel).items()
    }


@cache
def _carriers(pattern: Pattern, name: str) -> dict[str, _Carrier]:
    rig, panel = load_rig(), pattern.panels[name]
    nodes, node_of = np.unique(panel.nodes, return_inverse=True)
    binding = pattern.binding[nodes][:, rig.head_points]
    rest, triangles = pattern.rest[nodes], node_of[panel.triangles]
    normals = vertex_normals(rest, triangles)
    carriers = {}
    for morph, shape in face_shapes(rig.points, EYE_RADIUS_M).items():
        offsets = binding @ shape
        moved = _exceeding(offsets[node_of], _LEAST_MOVE_M[pattern.detail])
        if len(moved):
            turns = (vertex_normals(rest + offsets, triangles) - normals)[node_of]
            turned = _exceeding(turns, _LEAST_TURN[pattern.detail])
            carriers[morph] = _Carrier(
                moved, binding[node_of[moved]], Deltas(turned, turns[turned])
            )
    return carriers


def _exceeding(vectors: Floats, length: float) -> Ints:
    return np.flatnonzero(dot(vectors, vectors) > length**2).astype(np.uint16)
