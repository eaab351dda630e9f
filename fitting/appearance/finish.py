"""From a fitted surface and pictures of it to a finished head."""

from collections.abc import Sequence

from boothkit.arrays import Floats
from fitting.appearance.eyes import paint_eye
from fitting.appearance.projection import Projection
from fitting.appearance.shirt import shirt_colour
from fitting.appearance.sight import most_frontal
from fitting.appearance.texture import paint_head
from fitting.face.anatomy import load_anatomy
from fitting.face.hair import hanging_hair
from fitting.figure import Appearance, Head
from fitting.parallel import meanwhile
from fitting.vision.view import Picture


def finish_head(
    points: Floats,
    eye_radius_m: float,
    projections: Sequence[Projection],
    overviews: Sequence[Picture],
) -> tuple[Head, Appearance]:
    """`overviews` show the shirt. Like the sights, they are in true colour and the rig's frame."""
    eyes = points[load_anatomy().eye_joints].mean(axis=0)
    front = most_frontal([projection.sight for projection in projections], eyes)
    eye_texture = meanwhile(paint_eye, front, eyes, eye_radius_m)
    texture, under = paint_head(projections)
    hair = None if under.hair is None else hanging_hair(points, front, under.hair, under.skin)
    return (
        Head(points, eye_radius_m, hair),
        Appearance(
            texture,
            eye_texture.result(),
            under.skin,
            shirt_colour(overviews, under.skin),
        ),
    )
