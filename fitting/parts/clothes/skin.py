"""Bare skin among a guest's clothes."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes import atlas
from fitting.parts.clothes.block import load_block
from fitting.render.colour import difference

_POSSIBLY, _SURELY = (1.0, 0.6), (0.52, 0.36)  # differences at which skin begins, and is certain
_REDUCTION = 4
_MOST_GAIN = 1.15  # a tan, or a face that is made up, may differ by more, and then stays so
_AMONG = (13, 13)  # pixels of the reduced texture
_JOIN_STATIONS = 7
_LEAST_BARE = 0.002  # of the texture


def skin_share(colours: Floats, skin: Floats, *, sure: bool = False) -> Floats:
    """(...) 1 where colours (..., 3) are of this skin in some light, and 0 where they are not.

    To be `sure` is to leave out deep shade, and with it cloth that is only near skin in colour.
    """
    return smoothstep(*(_SURELY if sure else _POSSIBLY), difference(colours, skin)).astype(
        np.float32
    )


@dataclass(frozen=True, eq=False)
class BareSkin:
    share: Floats  # (height, width) over a garment's texture, but smaller
    colour: Floats | None  # (3,) sRGB; None if too little shows

    @classmethod
    def find(cls, texture: Pixels, skin: Floats) -> "BareSkin":
        colours = texture[_REDUCTION // 2 :: _REDUCTION, _REDUCTION // 2 :: _REDUCTION]
        sure, possible = (
            skin_share(colours.astype(np.float32), skin, sure=s) for s in (True, False)
        )
        # Shade and gloss among sure skin are skin too, or a limb would be blotched.
        share, bare = (
            possible * smoothstep(0.1, 0.4, np.asarray(cv2.blur(sure, _AMONG), np.float32)),
            sure > 0.9,
        )
        return cls(share, np.median(colours[bare], axis=0) if bare.mean() > _LEAST_BARE else None)

    def matched(self, texture: Pixels, face: Floats) -> Pixels:
        """The texture with its skin in the colour of the `face`'s."""
        own = np.maximum(face if self.colour is None else self.colour, 1)
        gains = np.clip(face / own, 1 / _MOST_GAIN, _MOST_GAIN)
        # Where it meets the head's or a hand's, it is exactly theirs.
        small = cv2.resize(texture, self.share.shape[::-1], interpolation=cv2.INTER_AREA)
        exact = np.clip(face / np.maximum(small, 1), 0.5, 1.9)
        gains = gains + cv2.resize(_joins(), small.shape[1::-1])[..., None] * (exact - gains)
        levels = cv2.convertScaleAbs(
            128 * (1 + self.share[..., None] * (gains - 1).astype(np.float32))
        )
        return np.asarray(
            cv2.multiply(texture, cv2.resize(levels, texture.shape[1::-1]), scale=1 / 128)
        )


@cache
def _joins() -> Floats:
    """Over the texture, 1 at the neck and the wrists, and fading away from them."""
    panels = {}
    for piece, (width, height) in atlas.PANEL_SIZES.items():
        along = np.linspace(0, load_block().rest[piece].shape[2], height)
        from_join = {"body": along, "sleeve": along[::-1], "collar": 0 * along}[piece]
        share = (255 * smoothstep(_JOIN_STATIONS, 1, from_join)).astype(np.uint8)
        panels[piece] = np.broadcast_to(share[:, None, None], (2, 2, height, width, 3)).copy()
    return atlas.packed(panels)[::_REDUCTION, ::_REDUCTION, 0] / np.float32(255)
