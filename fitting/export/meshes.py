"""A model's parts as glTF meshes, with their morph targets."""

import numpy as np

from boothkit.arrays import Floats
from fitting.export.container import INDICES, VERTICES, Json, Writer, index_type
from fitting.figure.model import Deltas, Model, Surface
from fitting.render.mesh import Material

_STILL = Deltas(np.zeros(1, int), np.zeros((1, 3)))


def mesh_name(part: str) -> str:
    """Engines find bones by name, so no mesh may be called "Head"."""
    return f"{part}Mesh"


def write_mesh(
    writer: Writer, model: Model, part: str, materials: list[Material], dense: bool
) -> Json:
    surfaces = model.parts[part]
    primitives = [_primitive(writer, surface, materials) for surface in surfaces]
    mesh: Json = {"name": mesh_name(part), "primitives": primitives}
    if any(surface.morphs for surface in surfaces):
        names = {"targetNames": model.morph_names}
        mesh |= {"weights": [0] * len(model.morph_names), "extras": names}
        targets = dense_targets if dense else sparse_targets
        for primitive, surface in zip(primitives, surfaces, strict=True):
            primitive["targets"] = targets(writer, surface, model.morph_names)
    return mesh


def _primitive(writer: Writer, surface: Surface, materials: list[Material]) -> Json:
    def floats(values: Floats | None, *, bounded: bool = False) -> int:
        return writer.dense(np.asarray(values, "<f4"), VERTICES, bounded=bounded)

    mesh = surface.mesh
    indices = mesh.triangles.astype(index_type(len(mesh.positions))).reshape(-1, 1)
    return {
        "attributes": {
            "POSITION": floats(mesh.positions, bounded=True),
            "NORMAL": floats(mesh.normals),
            "TEXCOORD_0": floats(mesh.uvs),
            "JOINTS_0": writer.dense(surface.bones.astype("u1"), VERTICES),
            "WEIGHTS_0": floats(surface.weights),
        },
        "indices": writer.dense(indices, INDICES),
        "material": materials.index(mesh.material),
    }


def sparse_targets(writer: Writer, surface: Surface, names: tuple[str, ...]) -> list[Json]:
    count = len(surface.mesh.positions)
    still = writer.sparse(_STILL, count, bounded=True)

    def store(deltas: Deltas, *, bounded: bool = False) -> int:
        return writer.sparse(deltas, count, bounded=bounded) if len(deltas.vertices) else still

    return [
        {"POSITION": store(morph.positions, bounded=True), "NORMAL": store(morph.normals)}
        if morph
        else {"POSITION": still, "NORMAL": still}
        for morph in map(surface.morphs.get, names)
    ]


def dense_targets(writer: Writer, surface: Surface, names: tuple[str, ...]) -> list[Json]:
    """Positions only: normals would double a file that is already large."""

    def store(deltas: Deltas) -> int:
        offsets = np.zeros(surface.mesh.positions.shape, "<f4")
        offsets[deltas.vertices] = deltas.values
        return writer.dense(offsets, VERTICES, bounded=True)

    still = store(_STILL)
    return [
        {"POSITION": store(m.positions) if m else writer.alias(still)}
        for m in map(surface.morphs.get, names)
    ]
