"""Figures to dress, with bodies and faces well away from the rig's own."""

from dataclasses import replace
from functools import cache

import numpy as np

from boothkit.arrays import smoothstep
from fitting.export.glb import export_glb
from fitting.figure.dress import dress
from fitting.figure.neck import join
from fitting.geometry.mesh import grid_triangles
from fitting.options import FitOptions
from fitting.parts.painted import painted_appearance
from fitting.render.mesh import Material, Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head

SHIRT, SKIN = (40, 160, 70), (205, 160, 132)

# Height, build, shape axis; then how far the eyes are open, and the lips apart in metres.
PEOPLE = {
    "average": (1.72, 0.4, 0.5, 1.0, 0),
    "short and heavy": (1.5, 1.0, 0.0, 1.5, 0.003),
    "tall and slim": (2.0, 0.0, 1.0, 0.7, 0.0015),
}


@cache
def figure(person="average"):
    height, build, axis, eye_opening, lip_gap = PEOPLE[person]
    fitted = preset_body(FitOptions(height_m=height, build=build, shape_axis=axis))
    return join(fitted, _head(eye_opening, lip_gap), _appearance())


@cache
def model(person="average", look="casual", detail="high"):
    return dress(figure(person), FitOptions(look=look, detail=detail))


@cache
def glb(look="casual", detail="high", dense_morphs=False):
    return export_glb(model("average", look, detail), "Guest", dense_morphs=dense_morphs)


@cache
def _appearance():
    painted = painted_appearance(skin=SKIN, shirt=SHIRT)
    hair = _long_hair(load_anatomy().centre, painted.head_texture)
    return replace(painted, attachments={"Hair": hair})


def _head(eye_opening, lip_gap):
    head, anatomy, units = preset_head(), load_anatomy(), load_rig().face_units
    points = head.points + (units["mouthLowerDownLeft"] + units["mouthLowerDownRight"]) * (
        lip_gap / np.abs(units["mouthLowerDownLeft"]).max()
    )
    skin = anatomy.skin.points
    for centre in points[anatomy.eye_joints]:
        spokes = points[skin] - centre
        lengths = np.linalg.norm(spokes, axis=1)
        spokes[:, 1] *= 1 + (eye_opening - 1) * smoothstep(0.03, 0.015, lengths)
        points[skin] = centre + spokes * (lengths / np.linalg.norm(spokes, axis=1))[:, None]
    return replace(head, points=points)


def _long_hair(centre, texture):
    """A curtain behind the head, with as many triangles as hair may have."""
    around, drop = np.meshgrid(np.linspace(1.5, 4.8, 21), np.linspace(0, 0.1, 21))
    places = centre + np.dstack([0.1 * np.sin(around), -drop, 0.11 * np.cos(around)])
    triangles = grid_triangles(*around.shape)
    uvs = np.dstack([around / 10, drop]).reshape(-1, 2)
    material = Material("Hair", texture, double_sided=True)
    return Mesh(places.reshape(-1, 3), triangles, material, uvs)
