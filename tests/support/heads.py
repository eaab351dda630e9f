"""A head to scan and photograph. It is made from the rig, so it shows behaviour, not accuracy."""

from functools import cache

import numpy as np
import trimesh
from PIL import Image
from scipy.spatial import KDTree

from fitting.parts.painted import painted_appearance
from fitting.render.raster import rasterise
from fitting.rig.anatomy import EYE_RADIUS_M, load_anatomy
from fitting.rig.template import load_rig
from fitting.shape.head.head import Head
from tools.likeness.head import head_meshes

SKIN = (170, 120, 90)
_TRAITS = {"nose-scale-depth-incr": 0.9, "chin-prominent-incr": 0.7, "mouth-scale-horiz-incr": 0.4}


@cache
def sitter():
    """(head points, 3) metres: a long nose, a strong chin, and 12 mm of hair."""
    anatomy, targets = load_anatomy(), load_rig().face_targets
    points = anatomy.points + sum(targets[name] * weight for name, weight in _TRAITS.items())
    hair = anatomy.smoothing @ anatomy.smoothing @ anatomy.scalp
    points = points + 0.012 * hair[:, None] * anatomy.normals(points)
    return anatomy.eye_level + (points - anatomy.eye_level) * 1.04


def sitter_meshes():
    return head_meshes(Head(sitter(), EYE_RADIUS_M * 1.04), painted_appearance(SKIN))


def sitter_trimesh(textured=False):
    """Metres. The skin alone, which leaves holes for eyes, as many scans do."""
    skin = sitter_meshes()[0]
    mesh = trimesh.Trimesh(skin.positions, skin.triangles, process=False)
    if textured:
        image = Image.fromarray(skin.material.texture[::4, ::4])
        mesh.visual = trimesh.visual.TextureVisuals(skin.uvs * [1, -1] + [0, 1], image=image)
    return mesh


def sitter_volume(cell_mm=2):
    """Voxels in RAS order: 100 inside the head, fading to 0 across its skin."""
    anatomy = load_anatomy()
    shape = np.array([200, 260, 300]) // cell_mm
    offsets = (sitter() - anatomy.centre) * 1000 / cell_mm
    x, y, z = (offsets[:, [0, 2, 1]] * [-1, 1, 1] + shape / 2).T
    skin = np.vstack([anatomy.part(name).triangles for name in ("head", "eyes")])
    screen, size = np.column_stack([z, x]), (shape[2], shape[0])
    front, back = (rasterise(screen, d, skin, size, perspective=False).depth for d in (-y, y))
    steps = np.arange(shape[1])[:, None]
    inside = np.minimum(-front[:, None] - steps, steps - back[:, None])
    return (100 * np.clip(inside + 0.5, 0, 1)).astype(np.float32)


def face_gaps_mm(points):
    """How far the sitter's face is from a fitted head's, laid on it without scaling."""
    anatomy = load_anatomy()
    face = np.unique(anatomy.exposed)
    face = face[anatomy.regions["face"][face] > 0.9]
    own, normals = sitter()[face], anatomy.normals(sitter())[face]
    dense, _ = trimesh.remesh.subdivide(*trimesh.remesh.subdivide(points, anatomy.exposed))
    _, fitted, _ = trimesh.registration.icp(
        own,
        dense,
        trimesh.registration.procrustes(own, points[face], scale=False)[0],
        scale=False,
        reflection=False,
    )
    nearest = dense[KDTree(dense).query(fitted)[1]]
    return np.abs(((nearest - fitted) * normals).sum(axis=1)) * 1000
