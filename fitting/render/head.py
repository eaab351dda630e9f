"""A bare head, for looking at a fit before it has a body."""

import numpy as np

from fitting.face.anatomy import load_anatomy
from fitting.figure import Appearance, Head
from fitting.render.mesh import CLAY, Material, Mesh, textured
from fitting.rig.mesh import grid_triangles


def head_meshes(head: Head, appearance: Appearance | None = None) -> list[Mesh]:
    """Skin, eyeballs and hair, in clay if there is no `appearance`."""
    anatomy = load_anatomy()
    skin = eye = CLAY
    if appearance is not None:
        skin = Material("skin", appearance.head_texture, double_sided=True)
        eye = Material("eye", appearance.eye_texture, roughness=0.2)
    meshes = [
        textured(head.points, part.triangles, part.uvs, part.uv_triangles, skin)
        for part in map(anatomy.part, ("head", "eye_sockets", "mouth"))
    ]
    polar, around = np.meshgrid(np.linspace(0, 2, 13), np.linspace(0, 2 * np.pi, 25))
    ball = np.dstack(
        [np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]
    ).reshape(-1, 3)
    triangles = grid_triangles(*polar.shape)[:, ::-1]
    for centre in head.points[anatomy.eye_joints]:
        uvs = 0.5 + ball[:, :2] * [0.5, -0.5]
        meshes.append(Mesh(centre + ball * head.eye_radius_m, triangles, eye, uvs, ball))
    if head.hair is not None:
        meshes.append(Mesh(head.hair.positions, head.hair.triangles, skin, head.hair.uvs))
    return meshes
