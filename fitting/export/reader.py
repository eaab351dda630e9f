"""Reading one of our GLBs back into a model."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Pixels
from boothkit.errors import InputError
from fitting.export.container import Json, Reader
from fitting.export.glb import FORMAT_VERSION
from fitting.export.spring_bones import read_springs
from fitting.export.textures import decode
from fitting.figure.model import Bones, Deltas, Model, Morph, Surface
from fitting.render.lighting import GAMMA
from fitting.render.mesh import Material, Mesh

_WIDTHS = {"POSITION": 3, "NORMAL": 3, "TEXCOORD_0": 2, "JOINTS_0": 4, "WEIGHTS_0": 4}
_NONE = Deltas(np.zeros(0, int), np.zeros((0, 3), np.float32))


def read_glb(data: bytes, label: str = "The file") -> Model:
    """`label` is how a message names the file."""
    try:
        reader = Reader(data)
        asset = reader.document["asset"]
        if asset.get("generator") != "capturectl":
            raise ValueError("another program wrote it")
        if asset["extras"]["version"] > FORMAT_VERSION:
            raise InputError(f"{label} was made by a newer capturectl.", "Upgrade to read it.")
        return _model(reader)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        reason = error if isinstance(error, ValueError) else "its contents are damaged"
        raise InputError(
            f"{label} is not a capturectl avatar: {reason}.",
            "Give an avatar.glb or avatar.vrm as the booth wrote it.",
        ) from None


def _model(reader: Reader) -> Model:
    document = reader.document
    images = [document["images"][texture["source"]] for texture in document["textures"]]
    pictures = [decode(reader.view(image["bufferView"])) for image in images]
    textures = [
        (p[..., :3].copy(), p[..., 3].copy()) if p.shape[2] == 4 else (p, None) for p in pictures
    ]
    materials = [_material(material, textures) for material in document["materials"]]
    parts, morph_names = {}, ()
    for mesh in document["meshes"]:
        names = tuple(mesh.get("extras", {}).get("targetNames", ()))
        morph_names = morph_names or names
        surfaces = (_surface(reader, each, materials, names) for each in mesh["primitives"])
        parts[mesh["name"].removesuffix("Mesh")] = tuple(surfaces)
    model = Model(parts, _bones(reader), morph_names)
    if max(surface.bones.max() for surface in model.surfaces) >= len(model.bones.names):
        raise ValueError("it refers to bones that it does not have")
    return model


def _bones(reader: Reader) -> Bones:
    skin, nodes = reader.document["skins"][0], reader.document["nodes"]
    bone_of = {node: bone for bone, node in enumerate(skin["joints"])}
    parents = np.full(len(bone_of), -1)
    for node, bone in bone_of.items():
        parents[[bone_of[child] for child in nodes[node].get("children", ())]] = bone
    inverse_binds = reader.dense(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
    axes = inverse_binds[:, :3, :3]
    joints = -np.einsum("bij,bj->bi", axes, inverse_binds[:, 3, :3])
    names = tuple(nodes[node]["name"] for node in bone_of)
    if joints.shape != (len(names), 3) or not np.isfinite(joints).all():
        raise ValueError("its joints are damaged")
    if (parents >= np.arange(len(names))).any():
        raise ValueError("its skeleton is not a tree")
    turned = (axes != np.eye(3)).any()
    return Bones(names, parents, joints, read_springs(reader.document), axes if turned else None)


def _material(material: Json, textures: Sequence[tuple[Pixels, Pixels | None]]) -> Material:
    surface = material["pbrMetallicRoughness"]
    red, green, blue = (round(255 * c ** (1 / GAMMA)) for c in surface["baseColorFactor"][:3])
    used = surface.get("baseColorTexture")
    texture, alpha = textures[used["index"]] if used else (None, None)
    return Material(
        name=material["name"],
        texture=texture,
        colour=(red, green, blue),
        roughness=surface["roughnessFactor"],
        opacity=surface["baseColorFactor"][3],
        double_sided=material["doubleSided"],
        alpha=alpha,
    )


def _surface(
    reader: Reader, primitive: Json, materials: list[Material], names: tuple[str, ...]
) -> Surface:
    attributes = {name: reader.dense(index) for name, index in primitive["attributes"].items()}
    count = len(attributes["POSITION"])
    for name, width in _WIDTHS.items():
        if attributes[name].shape != (count, width) or not np.isfinite(attributes[name]).all():
            raise ValueError("its vertices are damaged")
    mesh = Mesh(
        positions=attributes["POSITION"],
        triangles=reader.dense(primitive["indices"]).reshape(-1, 3).astype(np.int32),
        material=materials[primitive["material"]],
        uvs=attributes["TEXCOORD_0"],
        normals=attributes["NORMAL"],
    )
    morphs = {}
    for name, target in zip(names, primitive.get("targets", ()), strict=True):
        positions = reader.deltas(target["POSITION"])
        if len(positions.vertices):
            normals = reader.deltas(target["NORMAL"]) if "NORMAL" in target else _NONE
            morphs[name] = Morph(positions, normals)
    indices = [
        mesh.triangles.view(np.uint32),
        *(morph.positions.vertices for morph in morphs.values()),
    ]
    if max(some.max() for some in indices) >= len(mesh.positions):
        raise ValueError("it refers to vertices that it does not have")
    return Surface(mesh, attributes["JOINTS_0"], attributes["WEIGHTS_0"], morphs)
