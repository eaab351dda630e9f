"""An avatar with a wide ribbon behind its head, which swings, and whose right half is cut away."""

from dataclasses import replace
from functools import cache

import numpy as np

from fitting.figure.model import Surface, Swing
from fitting.figure.springs import skinned_to_chains, with_chain
from fitting.geometry.mesh import grid_triangles
from fitting.render.mesh import Material, Mesh
from tests.support.figures import model

RIBBON = ("Ribbon1", "Ribbon2", "Ribbon3", "Ribbon4", "Ribbon5")


@cache
def with_ribbon(detail="low"):
    plain = model(detail=detail)
    top = plain.bones.joint("Head") + np.array([0, 0.1, -0.18])
    uvs = np.dstack(np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, 1, 13))).reshape(-1, 2)
    places = top + np.column_stack([0.3 * (uvs[:, 0] - 0.5), -0.4 * uvs[:, 1], 0 * uvs[:, 0]])
    texture = np.dstack([*np.mgrid[100:164, 20:84], np.zeros((64, 64))]).astype(np.uint8)
    alpha = np.tile(np.repeat(np.uint8([0, 255]), 32), (64, 1))
    material = Material("Hair", texture, double_sided=True, alpha=alpha)
    normals = np.tile([0.0, 0, -1], (len(places), 1))
    mesh = Mesh(places, grid_triangles(13, 5), material, uvs, normals)
    on_head = np.tile([plain.bones.names.index("Head"), 0, 0, 0], (len(places), 1))
    rigid = Surface(mesh, on_head, np.tile([1.0, 0, 0, 0], (len(places), 1)))
    joints = top + np.outer(np.linspace(0, 0.4, len(RIBBON)), [0, -1, 0])
    bones = with_chain(plain.bones, "Ribbon", "Head", joints, Swing())
    ribbon = skinned_to_chains(rigid, bones, ["Ribbon"], np.minimum(4 * uvs[:, 1], 1))
    return replace(plain, parts={**plain.parts, "Hair": (ribbon,)}, bones=bones)
