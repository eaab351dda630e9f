"""A bare head, for looking at a fit before it has a body."""

import numpy as np

from fitting.geometry.mesh import grid_triangles
from fitting.parts.appearance import Appearance
from fitting.render.mesh import CLAY, Material, Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import Head
from tools.seams import textured


def head_meshes(head: Head, appearance: Appearance | None = None) -> list[Mesh]:
    """Skin, eyeballs and attachments; the first two in clay if there is no `appearance`."""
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
    return [*meshes, *(appearance.attachments.values() if appearance else ())]
