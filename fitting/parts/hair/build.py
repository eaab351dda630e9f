"""From a head and its evidence to its hair, headwear and beard."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from boothkit.arrays import Pixels
from fitting.options import FitOptions
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.lattice import Lattice
from fitting.parts.hair.own import OwnHair
from fitting.parts.hair.roots import Roots, find_roots
from fitting.parts.hair.sheet import assemble
from fitting.parts.hair.styles import DARK_BROWN, STYLES, styled
from fitting.render.mesh import Mesh
from fitting.shape.head.head import Head
from fitting.vision.evidence import Evidence

_HAIR_ROUGHNESS, _CLOTH_ROUGHNESS = 0.78, 0.95


@dataclass(frozen=True, eq=False)
class Hair:
    meshes: Mapping[str, Mesh] = field(default_factory=dict)  # "Hair" and "Beard", if there are any
    roots: Roots | None = None
    scarf: bool = False

    def over(self, head_texture: Pixels) -> Pixels:
        return self.roots.over(head_texture) if self.roots else head_texture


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
    if not sheets:
        return Hair()
    worn = cut if as_seen and cut else Cut(DARK_BROWN, 0)
    meshes = assemble(sheets, options.detail, _CLOTH_ROUGHNESS if worn.fabric else _HAIR_ROUGHNESS)
    if sheets[0].part == "Beard":
        return Hair(meshes)
    return Hair(meshes, find_roots(lattice, sheets[0].coat, worn.wraps, worn.beneath), worn.wraps)
