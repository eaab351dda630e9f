"""Surfaces as the renderer and the exporter both take them."""

from dataclasses import dataclass, field

from boothkit.arrays import Floats, Ints, Pixels

ALPHA_CUTOFF = 128


@dataclass(frozen=True, eq=False)
class Material:
    name: str = ""
    texture: Pixels | None = None  # (height, width, 3)
    colour: tuple[float, float, float] = (255, 255, 255)  # sRGB; multiplies the texture
    roughness: float = 0.7
    opacity: float = 1
    double_sided: bool = False
    # (height, width) over the same UVs as `texture`. The surface is cut away below ALPHA_CUTOFF.
    alpha: Pixels | None = None


CLAY = Material("clay", colour=(205, 198, 190), roughness=0.55)


@dataclass(frozen=True, eq=False)
class Mesh:
    positions: Floats  # (n, 3) metres
    triangles: Ints  # (t, 3) anticlockwise from outside
    material: Material = field(default=CLAY)
    uvs: Floats | None = None  # (n, 2) with (0, 0) at the texture's top left corner
    normals: Floats | None = None  # (n, 3); smooth ones are made if absent
    colours: Floats | None = None  # (n, 3) sRGB, 0 to 255, in place of the material's
