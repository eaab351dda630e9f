"""From a fitted head and its evidence to all of a person's parts."""

from dataclasses import replace
from functools import partial

from fitting.options import FitOptions
from fitting.parallel import in_parallel, meanwhile
from fitting.parts.appearance import Appearance
from fitting.parts.clothes.shirt import shirt_colour
from fitting.parts.eyes.iris import paint_eye
from fitting.parts.eyewear.eyewear import take_off_glasses
from fitting.parts.hair.build import build_hair, wearing
from fitting.parts.painted import painted_appearance
from fitting.parts.skin.projection import project, worth_projecting
from fitting.parts.skin.texture import paint_head
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import Head
from fitting.vision.evidence import Evidence, most_frontal
from fitting.vision.parsing import parse_views


def build_parts(head: Head, evidence: Evidence, options: FitOptions) -> Appearance:
    """What was not seen in colour is painted."""
    if not evidence.views:
        return wearing(painted_appearance(), build_hair(head, evidence, options))
    if not evidence.busts:
        evidence = replace(evidence, views=parse_views(head.points, evidence.views))
    bare_faced, eyewear = take_off_glasses(head, evidence)
    # Hair takes longest, so it must not queue behind a body that is being dressed.
    bald = meanwhile(_bald, head, bare_faced)
    hair = build_hair(head, evidence, options)
    worn = eyewear if options.glasses == "own" else None
    return wearing(replace(bald.result(), eyewear=worn), hair)


def _bald(head: Head, evidence: Evidence) -> Appearance:
    eyes = head.points[load_anatomy().eye_joints].mean(axis=0)
    views = worth_projecting([*evidence.views, *evidence.behind])
    front = most_frontal(evidence.views, eyes)
    iris = meanwhile(paint_eye, front, eyes, head.eye_radius_m) if evidence.eyes_open else None
    texture, under = paint_head(in_parallel(partial(project, head.points), views))
    return Appearance(
        texture,
        iris.result() if iris else painted_appearance().eye_texture,
        under.skin,
        shirt_colour(evidence.overviews, under.skin),
    )
