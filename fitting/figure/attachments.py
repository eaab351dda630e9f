"""Skinning what is worn on the head."""

from dataclasses import replace

import numpy as np

from fitting.figure.eyes import rigid
from fitting.figure.model import Bones, Surface
from fitting.figure.neck import Figure
from fitting.geometry.mesh import vertex_normals
from fitting.options import FitOptions
from fitting.render.mesh import Material, Mesh


def attach(
    figure: Figure, skin: Material, bones: Bones, options: FitOptions
) -> dict[str, tuple[Surface, ...]]:
    """The model's parts for each of a figure's attachments."""
    worn = {} if options.look == "astronaut" else figure.appearance.attachments
    return {name: (_attached(mesh, skin, bones),) for name, mesh in worn.items()}


def _attached(mesh: Mesh, skin: Material, bones: Bones) -> Surface:
    positions = mesh.positions.astype(np.float32)
    normals = vertex_normals(positions, mesh.triangles)
    normals[np.linalg.norm(normals, axis=1) < 0.5] = (0, 1, 0)  # glTF allows only unit normals
    material = mesh.material
    if material.alpha is None and material.name == "Hair":
        material = replace(material, texture=skin.texture)
    mesh = replace(mesh, positions=positions, normals=normals, material=material)
    return rigid(mesh, bones.names.index("Head"), {})
