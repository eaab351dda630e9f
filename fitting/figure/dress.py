"""Dressing a figure: clothes, eyes, a mouth and a face rig, at the chosen detail."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, unit
from boothkit.errors import InputError
from fitting.figure.eyes import eyeballs
from fitting.figure.face.expressions import face_shapes, morph_names
from fitting.figure.face.lashes import with_lashes
from fitting.figure.face.morphs import panel_morphs
from fitting.figure.face.mouth import arrange_mouth
from fitting.figure.garment import garment_surface
from fitting.figure.glasses import wear_glasses
from fitting.figure.hair import wear_hair
from fitting.figure.model import Bones, Model, Surface
from fitting.figure.neck import Figure
from fitting.figure.pattern import DYE_RANGE, Pattern, load_pattern
from fitting.figure.tailoring import tailor
from fitting.geometry.mesh import vertex_normals
from fitting.options import FitOptions, Look
from fitting.parallel import meanwhile
from fitting.parts.appearance import Appearance
from fitting.parts.clothes.atlas import baked_uvs, with_baked
from fitting.parts.clothes.garment import Garment
from fitting.render.mesh import Material, Mesh
from fitting.rig.anatomy import EYE_RADIUS_M
from fitting.rig.template import load_rig

_BUDGET_BYTES = {"high": 4_000_000, "low": 1_500_000}
_LOW_TEXTURE_PX = 1024
_CLEAR_VISOR = Material("Visor", colour=(150, 190, 220), roughness=0.08, opacity=0.14)
_MISTED_VISOR = Material("Visor", colour=(168, 190, 206), roughness=0.3)


def dress(figure: Figure, options: FitOptions, garment: Garment | None = None) -> Model:
    """In the guest's own `garment`, or else in the look that `options` name."""
    rig, pattern = load_rig(), load_pattern(look_worn(options, garment), options.detail)
    points, appearance = figure.points.astype(np.float32), figure.appearance
    dyeing = meanwhile(_outfit_texture, pattern, appearance, garment)
    points[rig.head_points] = arrange_mouth(points[rig.head_points])
    head = points[rig.head_points]
    bones = Bones(rig.skeleton.names, rig.skeleton.parents, points[rig.skeleton.joints])
    nodes = tailor(pattern, points)
    normals = unit(vertex_normals(nodes, pattern.triangles) + pattern.normal_offsets)
    shapes = face_shapes(points, figure.eye_radius_m)

    def surface(name: str, material: Material, *, morphs: bool = False) -> Surface:
        panel = pattern.panels[name]
        places, facing = (values.take(panel.nodes, axis=0) for values in (nodes, normals))
        uvs = baked_uvs(panel.uvs) if garment and material is outfit else panel.uvs
        mesh = Mesh(places, panel.triangles, material, uvs, facing)
        moves = panel_morphs(pattern, name, shapes) if morphs else {}
        return Surface(mesh, pattern.bones[panel.nodes], pattern.weights[panel.nodes], moves)

    skin = Material("Skin", _head_texture(appearance, options), roughness=0.74)
    outfit = Material("Outfit", dyeing.result(), roughness=0.85)
    eyes = Material("Eyes", appearance.eye_texture, roughness=0.15)
    sewing = garment and meanwhile(garment_surface, garment, points, bones, outfit, options.detail)
    parts = {
        "Body": (surface("body", outfit),),
        "Head": (
            with_lashes(surface("skin", skin, morphs=True), head, shapes, options.detail),
            surface("mouth", outfit, morphs=True),
            eyeballs(bones, float(figure.eye_radius_m), eyes, options.detail),
        ),
    }
    if sewing:
        clothes, bones = sewing.result()
        parts["Body"] = (clothes, *parts["Body"])
    if "helmet" in pattern.panels:
        visor = _MISTED_VISOR if options.misted_visor else _CLEAR_VISOR
        parts["Helmet"] = (surface("helmet", outfit), surface("visor", visor))
    worn = wear_glasses(parts, appearance.eyewear, bones, options.detail)
    model = Model(worn, bones, morph_names(), _BUDGET_BYTES[options.detail])
    return wear_hair(model, appearance, options.detail)


def look_worn(options: FitOptions, garment: Garment | None) -> Look:
    if garment:
        return "own"
    if options.look == "own":
        raise InputError(
            "The look own needs a booth's snapshot, with the depth sensor's colour frame.",
            "Choose casual or astronaut.",
        )
    return options.look or "casual"


def warm_up(options: FitOptions | None = None, garment: Garment | None = None) -> None:
    """Do now what the first `dress` with these arguments would otherwise have to."""
    blank, black = np.zeros((4, 4, 3), np.uint8), np.zeros(3)
    dummy = Figure(load_rig().points, EYE_RADIUS_M, Appearance(blank, blank, black, black))
    dress(dummy, options or FitOptions(), garment)


def _head_texture(appearance: Appearance, options: FitOptions) -> Pixels:
    texture = appearance.head_texture
    if options.detail == "low" and len(texture) > _LOW_TEXTURE_PX:
        return cv2.resize(texture, (_LOW_TEXTURE_PX,) * 2, interpolation=cv2.INTER_AREA)
    return texture


def _outfit_texture(pattern: Pattern, appearance: Appearance, garment: Garment | None) -> Pixels:
    if garment is None:
        return _dyed(pattern, appearance.shirt, appearance.skin)
    texture = with_baked(
        garment.bare.matched(garment.texture, appearance.skin),
        _dyed(pattern, garment.shoes, appearance.skin),
    )
    if pattern.detail == "low":
        return cv2.resize(texture, None, fx=2 / 3, fy=2 / 3, interpolation=cv2.INTER_AREA)
    return texture


def _dyed(pattern: Pattern, cloth: Floats, skin: Floats) -> Pixels:
    colours = np.column_stack([cloth, skin, np.zeros(3)])
    dyed = cv2.transform(pattern.dyes, colours * (DYE_RANGE / 255))
    return cv2.add(dyed, pattern.undyed, dst=dyed)
