"""A fitted person, before any choice of clothes, detail or file format."""

from dataclasses import dataclass

from boothkit.arrays import Floats, Ints, Pixels


@dataclass(frozen=True, eq=False)
class Hair:
    """Hair that hangs clear of the scalp. It is seen from both sides and moves with the head."""

    positions: Floats  # (n, 3) metres, in the same frame as the head
    triangles: Ints  # (t, 3) at most 800
    uvs: Floats  # (n, 2) into the head texture


@dataclass(frozen=True, eq=False)
class Head:
    """A head at its true size, upright, and roughly where the rig's own is.

    Hair that lies on the scalp is part of its surface, so its highest point is the person's.
    """

    points: Floats  # (head points, 3) metres, rig frame, for `Rig.head_points`
    eye_radius_m: float  # the eyeballs are spheres around the LeftEye and RightEye joints
    hair: Hair | None = None


@dataclass(frozen=True, eq=False)
class Appearance:
    head_texture: Pixels  # (2048, 2048, 3) for the rig's "head" part and the hair
    # (256, 256, 3) an eyeball from straight ahead, filling the picture; both eyes share it.
    eye_texture: Pixels
    skin: Floats  # (3,) sRGB, 0 to 255; the head texture fades to exactly this at the neck
    shirt: Floats  # (3,) sRGB, 0 to 255


@dataclass(frozen=True, eq=False)
class Figure:
    """The outer surface of a person as they stood: clothed, shod and with their hair."""

    points: Floats  # (points, 3) metres, rig frame, T-pose, soles at Y = 0
    eye_radius_m: float
    hair: Hair | None
    appearance: Appearance
