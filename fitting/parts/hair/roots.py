"""The scalp under hair takes its colour, so that no skin glints through a parting or an edge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parallel import in_parallel
from fitting.parts.hair.beard import WINDOW
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.grain import combed
from fitting.parts.hair.hairline import thin_hair
from fitting.parts.hair.lattice import Lattice
from fitting.parts.hair.sheet import CELL, Coat
from fitting.parts.hair.sight import Sight
from fitting.parts.skin.atlas import enlarged_part, load_atlas
from fitting.render.colour import to_pixels
from fitting.rig.anatomy import load_anatomy

_SIZE = (512, 512)
_ATLAS_SIZE = 256
_STRIP = 32  # of those rows at a time


@dataclass(frozen=True, eq=False)
class Roots:
    """Pictures (512, 512, 3) over the head's texture layout."""

    colours: Pixels  # multiplied by the share
    share: Pixels

    def over(self, texture: Pixels) -> Pixels:
        painted, scale = texture.copy(), len(texture) // len(self.share)

        def paint_strip(top: int) -> None:
            used = np.flatnonzero(self.share[max(top - 1, 0) : top + _STRIP + 1, :, 0].any(axis=0))
            if not len(used):
                return
            left, right = max(used[0] - 1, 0) * scale, min(used[-1] + 2, _SIZE[0]) * scale
            rows = slice(top * scale, (top + _STRIP) * scale)
            kept, colours = (
                enlarged_part(layer, rows, slice(left, right)) for layer in (bare, self.colours)
            )
            canvas = painted[rows, left:right]
            cv2.add(cv2.multiply(canvas, kept, kept, 1 / 255), colours, canvas)

        bare = ~self.share
        in_parallel(paint_strip, range(0, _SIZE[1], _STRIP))
        return painted


def find_roots(
    lattice: Lattice, coats: Mapping[str, Coat], cut: Cut, sights: Sequence[Sight]
) -> Roots:
    """Under the `coats` of the "Hair" shell and of the "Beard", and wherever `sights` show hair."""
    atlas = load_atlas(_ATLAS_SIZE)
    rows, columns, _ = lattice.locate(atlas.spread(lattice.points))
    cells = cv2.resize(np.float32(np.dstack([columns, rows]) + 0.5), _SIZE)
    colours = np.zeros((*_SIZE, 3), np.uint8)
    share: Floats = np.zeros(_SIZE, np.float32)
    if cut.beneath is not None:
        colours = to_pixels(cut.beneath * combed(0.2).over(*_SIZE))
        share = cv2.resize(atlas.spread(load_anatomy().scalp), _SIZE)
    elif sights and not cut.fabric:
        colours = np.full_like(colours, to_pixels(cut.colour))
        share = thin_hair(lattice.points, cut.colour, sights)
    for part, coat in coats.items():
        corner = (WINDOW[1].start, WINDOW[0].start) if part == "Beard" else (0, 0)
        where = (cells - np.array(corner, np.float32)) * (CELL / 2)
        roots = coat.opacity if coat.on_skin is None else coat.on_skin
        own, opacity = (
            cv2.remap(cv2.pyrDown(layer), where, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
            for layer in (coat.colours, cv2.blur(roots, (7, 7)))
        )
        reach = _reach("Scarf" if cut.wraps and part == "Hair" else part)
        amount = smoothstep(0, 230, opacity.astype(np.float32)) * reach
        colours = cv2.blendLinear(own, colours, amount + 1e-3, share * (1 - amount))
        share = share + amount * (1 - share)
    levels = cv2.merge([to_pixels(share * 255)] * 3)
    return Roots(cv2.multiply(colours, levels, scale=1 / 255), levels)


@cache
def _reach(part: str) -> Floats:
    """Where each may colour the skin. Under a fringe, and on the neck under a beard, it may not."""
    anatomy = load_anatomy()
    face, off_ears = anatomy.blurred(anatomy.regions["face"]), 1 - anatomy.regions["ears"]
    scalp = smoothstep(-0.018, -0.006, anatomy.above_hairline(anatomy.points)) * off_ears
    heights, bearings = anatomy.points[:, 1] - anatomy.eye_level[1], anatomy.bearing(anatomy.points)
    before_ears = np.maximum(face, smoothstep(-0.05, -0.04, heights) * smoothstep(85, 75, bearings))
    whiskered = before_ears * smoothstep(0.022, 0.008, heights) * smoothstep(25, 40, bearings)
    reach = {
        "Hair": scalp,
        "Beard": whiskered * off_ears,
        "Scarf": np.maximum(scalp, smoothstep(0.002, 0.012, anatomy.above_collar) * (1 - face)),
    }[part]
    return cv2.resize(load_atlas(_ATLAS_SIZE).spread(reach), _SIZE)
