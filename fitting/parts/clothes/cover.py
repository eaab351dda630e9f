"""Hair and scarves that lie on the clothes. They are parts of their own, so are not painted."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, unit
from fitting.render.colour import difference

# In pixels, of about 5 mm.
_NEAR = np.ones((11, 11), np.uint8)
_FURTHER = np.ones((37, 37), np.uint8)
_STRAND = 9
_MARGIN = np.ones((3, 3), np.uint8)
_FEWEST = 12
_FAINTEST = 30  # in sRGB


def find_cover(colours: Pixels, hidden: Floats) -> tuple[Floats, Floats]:
    """What is not to be painted, and what is not to be taken for the cloth under it.

    `hidden` (height, width) is where hair or a scarf was found, which misses stray strands and may
    stop short of the ends. Strands are added to both, and ends only to the second.
    """
    found, sure = (hidden > 0.2).view(np.uint8), hidden > 0.9
    if sure.sum() < _FEWEST:
        return found.astype(np.float32), found.astype(np.float32)
    own, near = np.median(colours[sure], axis=0), cv2.dilate(found, _NEAR)
    alike = (difference(colours.astype(np.float32), own) < 0.9).view(np.uint8)
    # A strand is thinner than a pixel, so it only draws the cloth's colour towards its own.
    around = cv2.medianBlur(colours, _STRAND).astype(np.float32)
    change, towards = colours - around, unit(own - around)
    drawn = dot(change, towards)
    aside = np.linalg.norm(change - drawn[..., None] * towards, axis=-1)
    strands = ((drawn > _FAINTEST) & (aside < 0.12 * drawn + 4)).view(np.uint8) & near
    unpainted = cv2.dilate(found | strands, _MARGIN)
    return unpainted.astype(np.float32), (
        unpainted | cv2.dilate(alike & cv2.dilate(found, _FURTHER), _MARGIN)
    ).astype(np.float32)
