"""Writing a model as a GLB, with float attributes and JPEG textures so that any engine takes it."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Pixels
from boothkit.photos import encode_jpeg
from fitting.export.container import Json, Writer
from fitting.export.meshes import mesh_name, write_mesh
from fitting.export.preview import render_thumbnail
from fitting.export.vrm import vrm_extension
from fitting.figure.model import Bones, Model
from fitting.parallel import meanwhile
from fitting.render.lighting import GAMMA
from fitting.render.mesh import Material

FORMAT_VERSION = 1

_QUALITIES = (88, 80, 65, 45, 25, 10)
_DOCUMENT_BYTES = 125_000  # room for the JSON
_TRILINEAR_CLAMPED = {"magFilter": 9729, "minFilter": 9987, "wrapS": 33071, "wrapT": 33071}


def export_glb(model: Model, name: str = "", *, dense_morphs: bool = False) -> bytes:
    """The bytes of `avatar.glb`, which are also those of `avatar.vrm`. `name` is the guest's."""
    materials = list(dict.fromkeys(surface.mesh.material for surface in model.surfaces))
    textures = {id(m.texture): m.texture for m in materials if m.texture is not None}
    labels = {id(material.texture): material.name for material in reversed(materials)}
    encoding = meanwhile(_encode, list(textures.values()), _QUALITIES[0])

    writer, armature = Writer(), len(model.bones.names)
    skin = _skin(writer, model.bones)
    meshes = [write_mesh(writer, model, part, materials, dense_morphs) for part in model.parts]
    thumbnail = _image(writer, "Thumbnail", encode_jpeg(render_thumbnail(model), _QUALITIES[0]))
    jpegs = encoding.result()
    if model.budget_bytes and not dense_morphs:
        room = model.budget_bytes - writer.length - _DOCUMENT_BYTES
        jpegs = _squeezed(jpegs, list(textures.values()), room)
    images = [_image(writer, labels[key], jpeg) for key, jpeg in zip(textures, jpegs, strict=True)]

    part_nodes = {part: armature + 1 + number for number, part in enumerate(model.parts)}
    mesh_nodes = [{"name": mesh_name(p), "mesh": i, "skin": 0} for i, p in enumerate(model.parts)]
    document = {
        "asset": {"version": "2.0", "generator": "capturectl", "extras": _measurements(model)},
        "extensionsUsed": ["VRMC_vrm"],
        "extensions": {"VRMC_vrm": vrm_extension(model, name, part_nodes, len(images))},
        "scene": 0,
        "scenes": [{"nodes": [armature, *part_nodes.values()]}],
        "nodes": [*_bone_nodes(model.bones), {"name": "Armature", "children": [0]}, *mesh_nodes],
        "skins": [skin],
        "meshes": meshes,
        "materials": [_material(material, list(textures)) for material in materials],
        "samplers": [_TRILINEAR_CLAMPED],
        "textures": [{"source": image, "sampler": 0} for image in range(len(images))],
        "images": [*images, thumbnail],
    }
    return writer.glb(document)


def _encode(textures: Sequence[Pixels], quality: int) -> list[bytes]:
    return [encode_jpeg(texture, quality) for texture in textures]


def _squeezed(jpegs: list[bytes], textures: Sequence[Pixels], room: int) -> list[bytes]:
    """Unusually grainy textures give up quality until they fit."""
    for quality in _QUALITIES[1:]:
        if sum(map(len, jpegs)) <= room:
            break
        jpegs = _encode(textures, quality)
    return jpegs


def _image(writer: Writer, name: str, jpeg: bytes) -> Json:
    return {"name": name, "mimeType": "image/jpeg", "bufferView": writer.view(jpeg)}


def _measurements(model: Model) -> Json:
    pupils = np.linalg.norm(model.bones.joint("LeftEye") - model.bones.joint("RightEye"))
    return {
        "version": FORMAT_VERSION,
        "height_m": round(model.height_m, 4),
        "eye_height_m": round(float(model.between_eyes[1]), 4),
        "ipd_mm": round(float(pupils) * 1000, 2),
    }


def _bone_nodes(bones: Bones) -> list[Json]:
    joints = bones.joints.astype(float)
    shifts = joints - np.where(bones.parents[:, None] < 0, 0, joints[bones.parents])
    nodes: list[Json] = [
        {"name": name, "translation": shift}
        for name, shift in zip(bones.names, shifts.tolist(), strict=True)
    ]
    for bone, parent in enumerate(bones.parents.tolist()):
        if parent >= 0:
            nodes[parent].setdefault("children", []).append(bone)
    return nodes


def _skin(writer: Writer, bones: Bones) -> Json:
    inverse_binds = np.tile(np.eye(4, dtype="<f4"), (len(bones.names), 1, 1))
    inverse_binds[:, 3, :3] = -bones.joints  # glTF's matrices are stored by column
    return {
        "name": "Armature",
        "skeleton": 0,
        "joints": list(range(len(bones.names))),
        "inverseBindMatrices": writer.dense(inverse_binds.reshape(-1, 16), None),
    }


def _material(material: Material, textures: list[int]) -> Json:
    linear = [round((channel / 255) ** GAMMA, 5) for channel in material.colour]
    surface: Json = {
        "baseColorFactor": [*linear, material.opacity],
        "metallicFactor": 0,
        "roughnessFactor": material.roughness,
    }
    if material.texture is not None:
        surface["baseColorTexture"] = {"index": textures.index(id(material.texture))}
    return {
        "name": material.name,
        "pbrMetallicRoughness": surface,
        "alphaMode": "OPAQUE" if material.opacity >= 1 else "BLEND",
        "doubleSided": material.double_sided,
    }
