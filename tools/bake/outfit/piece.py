"""One piece of an outfit: its shape, its paint, and how it is to follow its wearer."""

from collections.abc import Callable
from dataclasses import dataclass

from boothkit.arrays import Floats
from fitting.options import Detail
from fitting.rig.template import load_rig
from tools.bake.outfit.shell import Shell

Painter = Callable[[Floats, Floats], Floats]  # places (m, 3) and normals (m, 3) to paint (m, 5)


@dataclass(frozen=True, eq=False)
class Piece:
    """Only the left half is made. The right is its mirror image, and shares its texture."""

    shell: Shell
    paint: Painter
    triangles: dict[Detail, int]  # at most, for the half; none leaves it out
    panel: str = "body"
    sharpness: float = 1  # texels per metre, relative to the others
    follows: tuple[str, ...] = ()  # parts of the rig to cling to, in place of the cage
    mount: Floats | None = None  # (3,) the one place on the cage that a rigid piece follows
    bone: str | None = None  # the only one that moves it
    on_helmet: Callable[[Floats], Floats] | None = None  # places to `Pattern.on_helmet`
    shadowed: bool = True  # whether the rest of the outfit shades it


def budget(high: int, low: int) -> dict[Detail, int]:
    return {"high": high, "low": low}


def joint(name: str) -> Floats:
    rig = load_rig()
    return rig.points[rig.skeleton.joint(name)].astype(float)
