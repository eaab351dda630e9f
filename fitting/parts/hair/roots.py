"""The scalp under hair takes its colour, so that no skin glints through a parting or an edge."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.hair.grain import combed
from fitting.parts.hair.lattice import Lattice
from fitting.parts.hair.sheet import CELL, Coat
from fitting.parts.skin.atlas import load_atlas
from fitting.render.colour import to_pixels
from fitting.rig.anatomy import load_anatomy

_SIZE = (512, 512)
_ATLAS_SIZE = 256


@dataclass(frozen=True, eq=False)
class Roots:
    """Pictures (512, 512, 3) over the head's texture layout."""

    colours: Pixels  # multiplied by the share
    share: Pixels

    def over(self, texture: Pixels) -> Pixels:
        size = texture.shape[1::-1]
        kept = cv2.multiply(texture, cv2.resize(~self.share, size), scale=1 / 255)
        return cv2.add(kept, cv2.resize(self.colours, size), dst=kept)


def find_roots(lattice: Lattice, coat: Coat, scarf: bool, beneath: Floats | None) -> Roots:
    """Under a shell's `coat`: on the scalp, or under a `scarf` on the ears and neck as well.

    The rest of the scalp is given short hair if `beneath` (3,) is its colour.
    """
    atlas = load_atlas(_ATLAS_SIZE)
    rows, columns, _ = lattice.locate(atlas.spread(lattice.points))
    where = cv2.resize(np.float32(np.dstack([columns, rows]) + 0.5) * CELL / 2, _SIZE)
    colours, opacity = (
        cv2.remap(cv2.pyrDown(layer), where, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        for layer in (coat.colours, cv2.blur(coat.opacity, (7, 7)))
    )
    share = smoothstep(20, 190, opacity.astype(np.float32)) * _reach(scarf)
    if beneath is not None:
        cropped = to_pixels(beneath * combed(0.2).over(*_SIZE))
        colours = cv2.blendLinear(colours, cropped, share, 1 - share)
        share = np.maximum(share, cv2.resize(atlas.spread(load_anatomy().scalp), _SIZE))
    share = cv2.merge([to_pixels(share * 255)] * 3)
    return Roots(cv2.multiply(colours, share, scale=1 / 255), share)


@cache
def _reach(scarf: bool) -> Floats:
    anatomy = load_anatomy()
    reach = smoothstep(-0.016, -0.004, anatomy.above_hairline(anatomy.points))
    reach *= 1 - anatomy.regions["ears"]
    if scarf:
        off_face = 1 - anatomy.blurred(anatomy.regions["face"])
        reach = np.maximum(reach, smoothstep(0.002, 0.012, anatomy.above_collar) * off_face)
    return cv2.resize(load_atlas(_ATLAS_SIZE).spread(reach), _SIZE)
