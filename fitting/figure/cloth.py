"""From the block's grids to a skinned mesh, with rings only where its shape needs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.figure.model import Surface
from fitting.geometry.mesh import grid_triangles, vertex_normals
from fitting.parts.clothes.block import handedness
from fitting.render.mesh import Material, Mesh

_BENDING_M = 0.03  # a ring's whole weight passing to another bone matters as much as this


@dataclass(frozen=True, eq=False)
class Cloth:
    """A grid (side, half, station, across, ...) of one piece."""

    piece: str
    places: Floats
    uvs: Floats
    weights: Floats  # (..., bones)

    def part(self, stations: Ints | slice, columns: slice = slice(None)) -> "Cloth":
        grids = (self.places, self.uvs, self.weights)
        return Cloth(self.piece, *(grid[:, :, stations][:, :, :, columns] for grid in grids))


def simplified(cloth: Cloth, count: int, kept: Sequence[int] = ()) -> Cloth:
    """The `count` stations that best keep its shape and bending (Douglas-Peucker).

    Up to the last of those that must be `kept`, there are no others.
    """
    bending = cloth.weights[:, :, :, ::6].mean(axis=(0, 3)).swapaxes(0, 1)
    shape = np.moveaxis(cloth.places[:, :, :, ::3], 2, 0)
    stations = len(shape)
    rings = np.hstack([shape.reshape(stations, -1), _BENDING_M * bending.reshape(stations, -1)])
    chosen, errors = sorted({*kept, 0, stations - 1}), np.zeros(stations)

    def measure(start: int, end: int) -> None:
        share = np.arange(end - start + 1)[:, None] / (end - start)
        chord = rings[start] + share * (rings[end] - rings[start])
        errors[start : end + 1] = abs(rings[start : end + 1] - chord).max(axis=1)

    for pair in pairwise(chosen):
        measure(*pair)
    errors[: max(kept, default=0)] = 0
    while len(chosen) < count and errors.max() > 1e-5:
        worst = int(errors.argmax())
        at = int(np.searchsorted(chosen, worst))
        chosen.insert(at, worst)
        measure(chosen[at - 1], worst)
        measure(worst, chosen[at + 1])
    return cloth.part(np.array(chosen))


def sewn(cloths: list[Cloth], material: Material) -> Surface:
    triangles, count = [], 0
    for cloth in cloths:
        rows, columns = cloth.places.shape[2:4]
        panel = grid_triangles(rows, columns)
        for turn in handedness(cloth.piece).ravel():
            triangles.append(count + (panel if turn > 0 else panel[:, ::-1]))
            count += rows * columns
    places = np.vstack([cloth.places.reshape(-1, 3) for cloth in cloths], dtype=np.float32)
    uvs = np.vstack([cloth.uvs.reshape(-1, 2) for cloth in cloths], dtype=np.float32)
    weights, start = np.zeros((count, max(c.weights.shape[-1] for c in cloths)), np.float32), 0
    for cloth in cloths:
        own = cloth.weights.reshape(-1, cloth.weights.shape[-1])
        weights[start : start + len(own), : own.shape[1]] = own
        start += len(own)
    # Vertices on a seam are one node, with one normal and one set of weights.
    cells = np.round(places * 2e4).astype(np.int64) @ [1 << 40, 1 << 20, 1]
    _, first, nodes = np.unique(cells, return_index=True, return_inverse=True)
    faces = np.vstack(triangles)
    faces = faces[(nodes[faces] != nodes[np.roll(faces, 1, axis=1)]).all(axis=1)]
    normals = vertex_normals(places[first], nodes[faces])
    normals[np.linalg.norm(normals, axis=1) < 0.5] = (0, 1, 0)  # glTF allows only unit normals
    bones = np.argsort(-weights[first], axis=1)[:, :4]
    shares = np.take_along_axis(weights[first], bones, axis=1)
    bones = np.where(shares > 0, bones, 0).astype(np.uint8)
    mesh = Mesh(places[first][nodes], faces, material, uvs, normals[nodes])
    return Surface(mesh, bones[nodes], (shares / shares.sum(axis=1, keepdims=True))[nodes])
