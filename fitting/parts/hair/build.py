"""From a head and its evidence to its hair, headwear and beard."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fitting.options import FitOptions
from fitting.parts.appearance import Appearance
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.lattice import Lattice
from fitting.parts.hair.own import OwnHair
from fitting.parts.hair.roots import Roots, find_roots
from fitting.parts.hair.sheet import assemble
from fitting.parts.hair.styles import DARK_BROWN, STYLES, styled
from fitting.render.mesh import Mesh
from fitting.shape.head.head import Head, preset_head
from fitting.vision.evidence import Evidence

_HAIR_ROUGHNESS, _CLOTH_ROUGHNESS = 0.78, 0.95


@dataclass(frozen=True, eq=False)
class Hair:
    meshes: Mapping[str, Mesh] = field(default_factory=dict)  # "Hair" and "Beard", if there are any
    roots: Roots | None = None
    scarf: bool = False
    own_top_m: float | None = None  # of the guest's own hair, if this is not it


def build_hair(head: Head, evidence: Evidence, options: FitOptions) -> Hair:
    """From parsed `evidence`. A beard is kept whichever style is chosen."""
    lattice = Lattice(head.points)
    own = OwnHair(lattice, evidence) if evidence.views else None
    as_seen = options.hair == "own"
    sheets = own.sheets() if own and (as_seen or own.bearded) else []
    cut = own.cut if own else None
    if not as_seen:
        sheets = [sheet for sheet in sheets if sheet.part == "Beard"]
    if options.hair in STYLES:
        colour = cut.colour if cut and not cut.fabric else DARK_BROWN
        sheets = styled(lattice, options.hair, colour) + sheets
    top_m = own.top_m if own and not as_seen else None
    if not sheets:
        return Hair(own_top_m=top_m)
    worn = cut if as_seen and cut else Cut(DARK_BROWN, 0)
    meshes = assemble(sheets, options.detail, _CLOTH_ROUGHNESS if worn.fabric else _HAIR_ROUGHNESS)
    shells = {sheet.part: sheet.coat for sheet in reversed(sheets)}  # the first of each part
    sights = own.sights if own and worn is cut else []
    return Hair(meshes, find_roots(lattice, shells, worn, sights), worn.wraps, top_m)


def wearing(bald: Appearance, hair: Hair) -> Appearance:
    return replace(
        bald,
        head_texture=hair.roots.over(bald.head_texture) if hair.roots else bald.head_texture,
        attachments=hair.meshes,
        scarf=hair.scarf,
        own_top_m=hair.own_top_m,
    )


def warm_up() -> None:
    """Do now what the first guest's hair would otherwise have to."""
    build_hair(preset_head(), Evidence(), FitOptions(hair="short", detail="low"))
