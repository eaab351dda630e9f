"""A person's parts, before any choice of look, detail or file format."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from boothkit.arrays import Floats, Pixels
from fitting.parts.eyewear.eyewear import Eyewear
from fitting.render.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Appearance:
    head_texture: Pixels  # (2048, 2048, 3) for the rig's "head" part
    # (256, 256, 3) an eyeball from straight ahead, filling the picture; both eyes share it.
    eye_texture: Pixels
    skin: Floats  # (3,) sRGB, 0 to 255; the head texture fades to exactly this at the neck
    shirt: Floats  # (3,) sRGB, 0 to 255
    # What moves with the head, in its frame, by name: "Hair" and "Beard".
    attachments: Mapping[str, Mesh] = field(default_factory=dict)
    scarf: bool = False  # the "Hair" is cloth that lies on the shoulders
    own_top_m: float | None = None  # in that frame, if the guest's own hair has been replaced
    eyewear: Eyewear | None = None
