"""Where each panel of a garment lies in the outfit's texture."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.parts.clothes.block import BACK, FRONT, load_block

SIZE = (1536, 1024)
PANEL_SIZES = {"body": (256, 1024), "sleeve": (128, 448), "collar": (128, 64)}
_CORNERS = {"body": (0, 0), "sleeve": (1024, 64), "collar": (1024, 0)}
_BAKED_CORNER, _BAKED_PX = (1024, 512), 512  # hands, shoes and the inside of the mouth
# Side, half and direction of the panels from left to right: once round the body, so that what
# bleeds across a panel's edge is what lies beyond that seam.
_ORDER = ((FRONT, 1, -1), (FRONT, 0, 1), (BACK, 0, -1), (BACK, 1, 1))


def packed(panels: dict[str, Pixels]) -> Pixels:
    """The texture, from each piece's panels (side, half, height, width, 3)."""
    texture = np.zeros((*SIZE[::-1], 3), np.uint8)
    for piece, (left, top) in _CORNERS.items():
        width, height = PANEL_SIZES[piece]
        for slot, (side, half, direction) in enumerate(_ORDER):
            panel, start = panels[piece][side, half], left + slot * width
            texture[top : top + height, start : start + width] = (
                panel if direction > 0 else cv2.flip(panel, 1)
            )
    return texture


def with_baked(texture: Pixels, baked: Pixels) -> Pixels:
    """With a pattern's own texture in its corner."""
    texture, (left, top) = texture.copy(), _BAKED_CORNER
    texture[top:, left:] = cv2.resize(baked, (_BAKED_PX,) * 2, interpolation=cv2.INTER_AREA)
    return texture


def baked_uvs(uvs: Floats) -> Floats:
    return ((uvs * _BAKED_PX + _BAKED_CORNER) / SIZE).astype(np.float32)


def grid_uvs(piece: str) -> Floats:
    """(side, half, station, across, 2). Grid points lie where `cv2.resize` puts its samples."""
    stations, across = load_block().rest[piece].shape[2:4]
    u, v = np.meshgrid((np.arange(across) + 0.5) / across, (np.arange(stations) + 0.5) / stations)
    uvs = np.zeros((2, 2, stations, across, 2), np.float32)
    for slot, (side, half, direction) in enumerate(_ORDER):
        within = np.dstack([slot + (u if direction > 0 else 1 - u), v])
        uvs[side, half] = (within * PANEL_SIZES[piece] + _CORNERS[piece]) / SIZE
    return uvs
