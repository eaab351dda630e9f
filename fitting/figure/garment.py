"""A guest's own clothes, as a skinned surface on their figure."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, unit
from fitting.figure.cloth import Cloth, sewn, simplified
from fitting.figure.model import Bones, Surface
from fitting.figure.skirt import hidden_legs, lining, skirted, swinging
from fitting.geometry.mesh import barycentric_matrix
from fitting.options import Detail
from fitting.parts.clothes.atlas import grid_uvs
from fitting.parts.clothes.block import ACROSS, PIECES, load_block
from fitting.parts.clothes.garment import Garment
from fitting.render.mesh import Material
from fitting.rig.template import load_rig

_STRIDE = {"high": 1, "low": 2}  # of columns
_RINGS = {"high": {"body": 74, "sleeve": 26}, "low": {"body": 34, "sleeve": 12}}
_LEAST_COLLAR = 0.7  # stations: enough to hide the edge of the head's skin
_COLLAR_M, _TUCK_M = 0.003, 0.008  # out from the neck, and back into it


def garment_surface(
    garment: Garment, points: Floats, bones: Bones, material: Material, detail: Detail
) -> tuple[Surface, Bones]:
    """On a figure's `points`. A skirt adds its chains to the `bones`."""
    grids, stride, rings = garment.on(points), _STRIDE[detail], _RINGS[detail]
    body, sleeve, collar = (Cloth(n, grids[n], grid_uvs(n), _weights(n)) for n in PIECES)
    yoke = range(0, ACROSS, stride)  # its stations are the sleeve's columns
    cloths = [simplified(sleeve, rings["sleeve"]), _cut_to_height(collar, garment.collar)]
    if (skirt := garment.skirt).stop:
        legs = hidden_legs(body, skirt)
        body, bones = swinging(skirted(body, skirt), skirt, bones)
        share = legs.places.shape[2] / body.places.shape[2]
        leg_rings = max(round(0.7 * share * rings["body"]), 3)
        above = simplified(body.part(slice(skirt.stop)), rings["body"] - leg_rings - 1, yoke)
        cloths += [above, lining(body, skirt), simplified(legs, leg_rings)]
    else:
        crotch, share = load_block().crotch, round(0.55 * rings["body"])
        cloths += [
            simplified(body.part(slice(crotch + 1)), share, yoke),
            simplified(body.part(slice(crotch, None)), rings["body"] + 1 - share),
        ]
    return sewn([c.part(slice(None), slice(None, None, stride)) for c in cloths], material), bones


@cache
def _weights(piece: str) -> Floats:
    block, count = load_block(), len(load_rig().skeleton.names)
    bones, weights = block.bones[piece], block.weights[piece]
    dense = barycentric_matrix(bones.reshape(-1, 4), weights, count).toarray()
    return dense.reshape(*bones.shape[:-1], count)


def _cut_to_height(collar: Cloth, reach: Floats) -> Cloth:
    """Up to `reach` (side, half, columns) stations, and then closed across the neck."""
    last = collar.places.shape[2] - 1
    at = np.clip(reach, _LEAST_COLLAR, last)[:, :, None] * np.array([0, 0.5, 1, 1, 1])[:, None]
    below = np.minimum(at.astype(int), last - 1)[..., None]

    def resampled(grid: Floats) -> Floats:
        low, high = (np.take_along_axis(grid, below + step, axis=2) for step in (0, 1))
        return low + (at[..., None] - below) * (high - low)

    places = resampled(collar.places)
    centre = places[:, :, 0].mean(axis=(0, 1, 2))
    outwards = unit((places - centre) * [1, 0, 1])
    proud = _COLLAR_M * np.minimum(reach / 2, 1)[:, :, None] * np.array([0, 1, 1, 0, 0])[:, None]
    proud[:, :, -2] = -_TUCK_M
    places += proud[..., None] * outwards
    places[:, :, -1] = centre  # for a wearer who looks down with their own head hidden
    return Cloth(collar.piece, places, resampled(collar.uvs), resampled(collar.weights))
