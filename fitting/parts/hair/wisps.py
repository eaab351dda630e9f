"""Stray hairs and curls beyond the shell, on fins that stand out from it.

A photograph shows them only along its outline. Those fins are repeated round the head, so that
the hair is as tousled from every side as it was from that one.
"""

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, unit
from fitting.parts.hair.lattice import BEARINGS, COLUMNS, DIRECTIONS, ROWS, Lattice
from fitting.parts.hair.paint import Stuff
from fitting.parts.hair.sheet import CELL, Coat, Sheet
from fitting.parts.hair.shell import Outline
from fitting.render.colour import to_pixels
from fitting.vision.filters import touching

_SPAN_M = np.array([-0.003, 0.03])  # root and tip, from the shell
_OVER_CROWN_M = 0.002  # the depth sensor sees no wisps, so they must not add to the height
_ROOTED_M = 0.003  # a wisp that starts farther out would float
_LOWEST_M = -0.06  # below the ears, the shell's own edge is as ragged as the hair
_TEXELS = 56
_GAP_M, _LEAN = 0.0003, 1.2
_QUARTER = COLUMNS // 4
_REPEATS = (-8, -4, 4, 8, 12)  # columns back from the one that was seen


def wisps(
    lattice: Lattice, radii: Floats, covered: Mask, front: Outline, stuff: Stuff
) -> list[Sheet]:
    """On the `covered` rays of a shell's `radii`."""
    shell, sheets = lattice.at(radii), []
    # A grid's vertices are half a cell inside its picture.
    lengths = _SPAN_M[0] + np.linspace(-0.5, 1.5, _TEXELS) * np.ptp(_SPAN_M)
    for column, backwards in ((_QUARTER, -1), (3 * _QUARTER, 1)):
        start = np.maximum(front.reach[:, column] - 0.001, radii[:, column])
        seen = np.isfinite(start) & covered[:, column] & (lattice.heights[:, column] > _LOWEST_M)
        along = np.where(seen, start, radii[:, column])[:, None] + lengths
        places = lattice.origins + DIRECTIONS[:, column, None] * along[..., None]
        hair = front.sight.read(front.sight.cover_layer, cv2.resize(places, (_TEXELS, ROWS * CELL)))
        hair *= cv2.resize(np.float32(np.outer(seen, lengths > 0)), hair.shape[::-1])
        hair *= touching(hair > 0.3, np.broadcast_to(lengths < _ROOTED_M, hair.shape))
        colours = to_pixels(stuff.colour * stuff.grain.over(*hair.shape))
        coat = Coat(colours, to_pixels(hair * 320))  # a hair fills little of its pixel
        for place in (column + backwards * step for step in (0, *_REPEATS)):
            outward = DIRECTIONS[:, place, None]
            fin = shell[:, place, None] + outward * (_SPAN_M * covered[:, place, None])[..., None]
            fin[..., 1] = np.minimum(fin[..., 1], shell[..., 1].max() + _OVER_CROWN_M)
            sheets += _back_to_back(fin, outward, place, coat)
    return sheets


def _back_to_back(fin: Floats, outward: Floats, column: int, coat: Coat) -> list[Sheet]:
    """Two faces, lit much as the shell is: an engine would turn one face's normals over behind.

    Their normals lean towards whoever sees them, since at a glance even matt hair glints.
    """
    ahead = np.array([-np.cos(BEARINGS[column]), 0, np.sin(BEARINGS[column])])
    faces = []
    for side in (1, -1):
        normals = np.broadcast_to(unit(outward + _LEAN * side * ahead), fin.shape)
        faces.append(
            Sheet(fin + _GAP_M * side * ahead, normals, coat, fine=True, reversed=side < 0)
        )
    return faces
