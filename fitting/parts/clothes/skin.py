"""Bare skin among a guest's clothes."""

from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.render.colour import difference

_REDUCTION = 4
_MOST_GAIN = 1.15  # a tan, or a face that is made up, may differ by more, and then stays so
_LEAST_BARE = 0.002  # of the texture


def skin_share(colours: Floats, skin: Floats) -> Floats:
    """(...) 1 where colours (..., 3) are of this skin in some light, and 0 where they are not."""
    return smoothstep(1.0, 0.6, difference(colours, skin)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class BareSkin:
    share: Floats  # (height, width) over a garment's texture, but smaller
    colour: Floats | None  # (3,) sRGB; None if too little shows

    @classmethod
    def find(cls, texture: Pixels, skin: Floats) -> "BareSkin":
        colours = texture[_REDUCTION // 2 :: _REDUCTION, _REDUCTION // 2 :: _REDUCTION]
        share = skin_share(colours.astype(np.float32), skin)
        bare = share > 0.9
        return cls(share, np.median(colours[bare], axis=0) if bare.mean() > _LEAST_BARE else None)

    def matched(self, texture: Pixels, face: Floats) -> Pixels:
        """The texture with its skin in the colour of the `face`'s."""
        if self.colour is None:
            return texture
        gains = np.clip(face / np.maximum(self.colour, 1), 1 / _MOST_GAIN, _MOST_GAIN)
        levels = cv2.convertScaleAbs(
            128 * (1 + self.share[..., None] * (gains - 1).astype(np.float32))
        )
        return np.asarray(
            cv2.multiply(texture, cv2.resize(levels, texture.shape[1::-1]), scale=1 / 128)
        )
