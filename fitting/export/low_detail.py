"""A finished model brought down to low detail, with no need of the fit that made it."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, Pixels, dot
from fitting.figure.model import BUDGETS, Bones, Deltas, Model, Morph, Surface
from fitting.geometry.decimation import decimate
from fitting.render.mesh import Material

_MOST_MATERIALS = 4
_CLEAR = 0.25  # the opacity of glass that will not be missed
_LARGEST_TEXTURE_PX = 1024
_LEAST_MOVE_M, _LEAST_TURN = 0.00025, 0.12  # of a morph's vertex and its normal
# A face is looked at eight times as closely as a body. A frame is thin, and so has little area.
_PART_WEIGHTS = {"Head": 64.0, "Hair": 4.0, "Glasses": 500.0}
_LID_WEIGHT = 1000.0  # lids that fail to meet show the white of the eye
# A collapse must not spoil these, and they stand for the other morphs.
_TELLING_MORPHS = (
    ("eyeBlinkLeft", "eyeBlinkRight", "jawOpen"),
    ("eyeLookUpLeft", "eyeLookUpRight", "mouthSmileLeft", "mouthSmileRight", "browInnerUp"),
)
_NORMAL_M = 0.002  # the error that a normal is worth, for each radian
_SKINNING_WEIGHT = 0.2  # the share of the way between two joints that counts as an error


def low_detail(model: Model) -> Model:
    model = _without_clear_glass(model)
    surfaces = model.surfaces
    firsts = np.cumsum([0, *(len(surface.mesh.positions) for surface in surfaces)])
    nodes = [
        first + np.unique(surface.mesh.positions, axis=0, return_inverse=True)[1].ravel()
        for first, surface in zip(firsts, surfaces, strict=False)
    ]
    triangles = decimate(
        np.vstack([_features(surface, model.bones) for surface in surfaces]),
        np.vstack([s.mesh.triangles + first for first, s in zip(firsts, surfaces, strict=False)]),
        np.concatenate(nodes),
        np.concatenate([_weights(s, name) for name, part in model.parts.items() for s in part]),
        BUDGETS["low"].triangles,
    )
    materials = _smaller_materials(model)
    smaller = {}
    for first, last, surface in zip(firsts, firsts[1:], surfaces, strict=False):
        own = triangles[(first <= triangles[:, 0]) & (triangles[:, 0] < last)] - first
        if len(own):
            smaller[surface] = _subset(surface, own, materials[surface.mesh.material])
    parts = {
        name: tuple(smaller[s] for s in part if s in smaller) for name, part in model.parts.items()
    }
    return replace(model, parts={name: part for name, part in parts.items() if part})


def _without_clear_glass(model: Model) -> Model:
    """If there is a material too many."""
    if len({surface.mesh.material for surface in model.surfaces}) <= _MOST_MATERIALS:
        return model
    parts = {
        name: tuple(surface for surface in part if surface.mesh.material.opacity > _CLEAR)
        for name, part in model.parts.items()
    }
    return replace(model, parts=parts)


def _weights(surface: Surface, part: str) -> Floats:
    weights = np.full(len(surface.mesh.positions), _PART_WEIGHTS.get(part, 1.0))
    for blink in filter(None, map(surface.morphs.get, ("eyeBlinkLeft", "eyeBlinkRight"))):
        weights[blink.positions.vertices] = _LID_WEIGHT
    return weights


def _features(surface: Surface, bones: Bones) -> Floats:
    """(n, 17) in metres: each vertex's position, UV, normal, skinning and morphs."""
    mesh = surface.mesh
    uvs = np.asarray(mesh.uvs)
    lengths = [
        np.linalg.norm(np.diff(values[mesh.triangles], axis=1), axis=2).sum()
        for values in (mesh.positions, uvs)
    ]
    pivots = np.einsum("nk,nkj->nj", surface.weights, bones.joints[surface.bones])
    moves = np.zeros((len(_TELLING_MORPHS), *mesh.positions.shape))
    for move, names in zip(moves, _TELLING_MORPHS, strict=True):
        for morph in filter(None, map(surface.morphs.get, names)):
            move[morph.positions.vertices] += morph.positions.values
    metres_per_uv = lengths[0] / max(lengths[1], 0.01 * lengths[0])
    shading = _NORMAL_M * np.asarray(mesh.normals)
    return np.hstack(
        [mesh.positions, uvs * metres_per_uv, shading, _SKINNING_WEIGHT * pivots, *moves]
    )


def _subset(surface: Surface, triangles: Ints, material: Material) -> Surface:
    kept, renumbered = np.unique(triangles, return_inverse=True)
    numbers = np.full(len(surface.mesh.positions), -1)
    numbers[kept] = np.arange(len(kept))

    def remaining(deltas: Deltas, least: float) -> Deltas:
        rows = (numbers[deltas.vertices] >= 0) & (dot(deltas.values, deltas.values) > least**2)
        return Deltas(numbers[deltas.vertices[rows]], deltas.values[rows])

    whole = surface.mesh
    mesh = replace(
        whole,
        positions=whole.positions[kept],
        triangles=renumbered.reshape(-1, 3),
        material=material,
        uvs=np.asarray(whole.uvs)[kept],
        normals=np.asarray(whole.normals)[kept],
    )
    morphs = {
        name: Morph(remaining(m.positions, _LEAST_MOVE_M), remaining(m.normals, _LEAST_TURN))
        for name, m in surface.morphs.items()
    }
    return Surface(mesh, surface.bones[kept], surface.weights[kept], morphs)


def _smaller_materials(model: Model) -> dict[Material, Material]:
    """Pictures that were shared stay so."""
    materials = {surface.mesh.material for surface in model.surfaces}
    pictures = {id(p): p for m in materials for p in (m.texture, m.alpha) if p is not None}
    smaller = {key: _shrunk(picture) for key, picture in pictures.items()}
    return {
        m: replace(m, texture=smaller.get(id(m.texture)), alpha=smaller.get(id(m.alpha)))
        for m in materials
    }


def _shrunk(picture: Pixels) -> Pixels:
    """Halved, as often as it takes, unless it is small already."""
    side = max(picture.shape[:2])
    if side < _LARGEST_TEXTURE_PX:
        return picture
    scale = min(0.5, _LARGEST_TEXTURE_PX / side)
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
