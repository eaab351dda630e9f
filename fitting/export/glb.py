"""Writing a model as a GLB, with float attributes and plain textures, for any engine."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Pixels
from fitting.export import spring_bones
from fitting.export.container import Json, Writer
from fitting.export.meshes import mesh_name, write_mesh
from fitting.export.preview import render_thumbnail
from fitting.export.textures import PNG_SIGNATURE, QUALITIES, encode, picture_of
from fitting.export.vrm import vrm_extension
from fitting.figure.model import Bones, Model
from fitting.parallel import in_parallel, meanwhile
from fitting.render.lighting import GAMMA
from fitting.render.mesh import ALPHA_CUTOFF, Material

FORMAT_VERSION = 1

_SPARE_BYTES = 12_000  # for the images' entries, and for a new name
_TRILINEAR_CLAMPED = {"magFilter": 9729, "minFilter": 9987, "wrapS": 33071, "wrapT": 33071}


def export_glb(
    model: Model,
    name: str = "",
    *,
    dense_morphs: bool = False,
    textures: list[bytes] | None = None,
    thumbnail: bytes | None = None,
) -> bytes:
    """The bytes of `avatar.glb`, which are also those of `avatar.vrm`. `name` is the guest's.

    `textures` and `thumbnail` are the image files of the GLB that the model was read from.
    """
    materials = list(dict.fromkeys(surface.mesh.material for surface in model.surfaces))
    first_users = {_texture_key(m): m for m in reversed(materials)}
    pictures = {
        key: picture
        for key in dict.fromkeys(map(_texture_key, materials))
        if (picture := picture_of(first_users[key])) is not None
    }
    encoding = meanwhile(lambda: textures or _encode(list(pictures.values()), QUALITIES[0]))

    writer, armature = Writer(), len(model.bones.names)
    skin = _skin(writer, model.bones)
    meshes = [write_mesh(writer, model, part, materials, dense_morphs) for part in model.parts]
    thumbnail = thumbnail or encode(render_thumbnail(model), QUALITIES[0])
    portrait = _image(writer, "Thumbnail", thumbnail)

    part_nodes = {part: armature + 1 + number for number, part in enumerate(model.parts)}
    mesh_nodes = [{"name": mesh_name(p), "mesh": i, "skin": 0} for i, p in enumerate(model.parts)]
    extensions = {"VRMC_vrm": vrm_extension(model, name, part_nodes, len(pictures))}
    if model.bones.springs:
        extensions[spring_bones.NAME] = spring_bones.spring_bone_extension(model)
    # glTF would have skinned meshes at the root, but Mixamo's users seek them in the armature.
    skinned = list(part_nodes.values())
    inside, outside = ([], skinned) if model.bones.axes is None else (skinned, [])
    document = {
        "asset": {"version": "2.0", "generator": "capturectl", "extras": _measurements(model)},
        "extensionsUsed": list(extensions),
        "extensions": extensions,
        "scene": 0,
        "scenes": [{"nodes": [armature, *outside]}],
        "nodes": [
            *_bone_nodes(model.bones),
            {"name": "Armature", "children": [0, *inside]},
            *mesh_nodes,
        ],
        "skins": [skin],
        "meshes": meshes,
        "materials": [_material(material, list(pictures)) for material in materials],
        "samplers": [_TRILINEAR_CLAMPED],
        "textures": [{"source": image, "sampler": 0} for image in range(len(pictures))],
    }
    files = encoding.result()
    if model.budget_bytes and not dense_morphs:
        room = model.budget_bytes - writer.size(document) - _SPARE_BYTES
        files = _squeezed(files, list(pictures.values()), room)
    labels = [first_users[key].name for key in pictures]
    images = [_image(writer, *pair) for pair in zip(labels, files, strict=True)]
    return writer.glb(document | {"images": [*images, portrait]})


def _texture_key(material: Material) -> tuple[int, int]:
    return id(material.texture), id(material.alpha)


def _encode(pictures: Sequence[Pixels], quality: int) -> list[bytes]:
    return in_parallel(partial(encode, quality=quality), pictures)


def _squeezed(files: list[bytes], pictures: Sequence[Pixels], room: int) -> list[bytes]:
    """Unusually grainy textures give up quality until they fit."""
    for quality in QUALITIES[1:]:
        if sum(map(len, files)) <= room:
            break
        files = _encode(pictures, quality)
    return files


def _image(writer: Writer, name: str, file: bytes) -> Json:
    kind = "image/png" if file.startswith(PNG_SIGNATURE) else "image/jpeg"
    return {"name": name, "mimeType": kind, "bufferView": writer.view(file)}


def _measurements(model: Model) -> Json:
    pupils = np.linalg.norm(model.bones.joint("LeftEye") - model.bones.joint("RightEye"))
    return {
        "version": FORMAT_VERSION,
        "height_m": round(model.height_m, 4),
        "eye_height_m": round(float(model.between_eyes[1]), 4),
        "ipd_mm": round(float(pupils) * 1000, 2),
    }


def _bone_nodes(bones: Bones) -> list[Json]:
    nodes: list[Json] = []
    for name, parent, joint in zip(bones.names, bones.parents, bones.joints, strict=True):
        shift = bones.local(bones.names[parent], joint) if parent >= 0 else joint
        nodes.append({"name": name, "translation": shift.tolist()})
        if bones.axes is not None:
            nodes[-1]["rotation"] = (
                bones.node_rotation(name, Rotation.identity()).as_quat().tolist()
            )
    for bone, parent in enumerate(bones.parents.tolist()):
        if parent >= 0:
            nodes[parent].setdefault("children", []).append(bone)
    return nodes


def _skin(writer: Writer, bones: Bones) -> Json:
    inverse_binds = np.tile(np.eye(4, dtype="<f4"), (len(bones.names), 1, 1))
    # glTF's matrices are stored by column, so these are their transposes.
    inverse_binds[:, :3, :3] = np.eye(3) if bones.axes is None else bones.axes
    inverse_binds[:, 3, :3] = [bones.local(name, np.zeros(3)) for name in bones.names]
    return {
        "name": "Armature",
        "skeleton": 0,
        "joints": list(range(len(bones.names))),
        "inverseBindMatrices": writer.dense(inverse_binds.reshape(-1, 16), None),
    }


def _material(material: Material, textures: list[tuple[int, int]]) -> Json:
    linear = [round((channel / 255) ** GAMMA, 5) for channel in material.colour]
    surface: Json = {
        "baseColorFactor": [*linear, material.opacity],
        "metallicFactor": 0,
        "roughnessFactor": material.roughness,
    }
    if _texture_key(material) in textures:
        surface["baseColorTexture"] = {"index": textures.index(_texture_key(material))}
    blending: Json = {"alphaMode": "OPAQUE" if material.opacity >= 1 else "BLEND"}
    if material.alpha is not None and material.opacity >= 1:
        blending = {"alphaMode": "MASK", "alphaCutoff": round(ALPHA_CUTOFF / 255, 2)}
    return {
        "name": material.name,
        "pbrMetallicRoughness": surface,
        **blending,
        "doubleSided": material.double_sided,
    }
