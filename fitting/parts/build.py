"""From a fitted head and its evidence to all of a person's parts."""

from functools import partial

from fitting.options import FitOptions
from fitting.parallel import in_parallel, meanwhile
from fitting.parts.appearance import Appearance
from fitting.parts.clothes.shirt import shirt_colour
from fitting.parts.eyes.iris import paint_eye
from fitting.parts.hair.curtain import hanging_hair
from fitting.parts.painted import painted_appearance
from fitting.parts.skin.projection import project
from fitting.parts.skin.texture import paint_head
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import Head
from fitting.vision.evidence import Evidence, most_frontal

# Each gives its mesh, or None if this person has no such thing.
_ATTACHMENTS = {"Hair": hanging_hair}


def build_parts(head: Head, evidence: Evidence, options: FitOptions) -> Appearance:
    """What was not seen in colour is painted."""
    if not evidence.views:
        return painted_appearance()
    eyes = head.points[load_anatomy().eye_joints].mean(axis=0)
    projections = in_parallel(partial(project, head.points), evidence.views)
    front = most_frontal(evidence.views, eyes)
    iris = meanwhile(paint_eye, front, eyes, head.eye_radius_m) if evidence.eyes_open else None
    texture, under = paint_head(projections)
    built = {name: build(head, front, texture, under) for name, build in _ATTACHMENTS.items()}
    return Appearance(
        texture,
        iris.result() if iris else painted_appearance().eye_texture,
        under.skin,
        shirt_colour(evidence.overviews, under.skin),
        {name: mesh for name, mesh in built.items() if mesh and options.hair == "own"},
    )
