"""A fitted head."""

from dataclasses import dataclass

from boothkit.arrays import Floats
from fitting.rig.anatomy import EYE_RADIUS_M, load_anatomy


@dataclass(frozen=True, eq=False)
class Head:
    """At its true size, upright, and roughly where the rig's own is."""

    points: Floats  # (head points, 3) metres, rig frame, for `Rig.head_points`
    eye_radius_m: float  # the eyeballs are spheres around the LeftEye and RightEye joints


def preset_head() -> Head:
    return Head(load_anatomy().points, EYE_RADIUS_M)
