"""How far up the neck a guest's clothes reach, so that what was covered stays covered."""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from boothkit.arrays import Floats, Pixels
from fitting.parts.clothes.block import ACROSS, NECK_COLUMNS, load_block
from fitting.parts.clothes.photograph import Swatch, blended, enlarged
from fitting.parts.clothes.skin import skin_share

_FINE = 4  # samples to a station


def make_collar(
    front: list[Swatch], back: list[Swatch] | None, body: Pixels, skin: Floats
) -> tuple[Pixels, Floats]:
    """Its panels (side, half, height, width, 3), and the stations (side, half, columns) it reaches.

    `body` is that piece's panels, whose top edge is continued where the collar was not seen.
    """
    edges = body[:, :, 2:3, : body.shape[3] * NECK_COLUMNS // ACROSS]
    size = front[0].trust.shape[::-1]
    panels = np.array([[cv2.resize(edge, size) for edge in side] for side in edges])
    reaches = np.full((2, 2, NECK_COLUMNS), np.nan)
    for side, swatches in enumerate((front, back or [])):
        for half, swatch in enumerate(swatches):
            reaches[side, half], cloth = _cloth(swatch, skin)
            panels[side, half] = blended(panels[side, half], swatch.colours, enlarged(cloth, size))
    for half in (0, 1):
        # From the throat round to the nape.
        ring = np.r_[reaches[0, half], reaches[1, half, ::-1]]
        known = np.flatnonzero(np.isfinite(ring))
        ring = (
            np.interp(np.arange(len(ring)), known, median_filter(ring[known], 3))
            if len(known)
            else np.zeros(len(ring))
        )
        ring = gaussian_filter1d(ring, 0.8)
        reaches[:, half] = ring[:NECK_COLUMNS], ring[: NECK_COLUMNS - 1 : -1]
        _carry_round(panels[:, half], [front[half], back[half] if back else None], skin)
    reaches[..., 0] = reaches[..., 0].mean(axis=1, keepdims=True)
    reaches[..., -1] = reaches[..., -1].mean(axis=0)
    return panels, reaches


def _cloth(swatch: Swatch, skin: Floats) -> tuple[Floats, Floats]:
    """Each column's reach in stations, or NaN if it was not seen; and where cloth shows."""
    size = (NECK_COLUMNS * _FINE, load_block().rest["collar"].shape[2] * _FINE)
    colours = cv2.resize(swatch.colours, size, interpolation=cv2.INTER_AREA)
    seen = enlarged(swatch.trust, size) > 0.5
    cloth = seen & (skin_share(colours.astype(np.float32), skin) < 0.15)
    unbroken = np.logical_and.accumulate(cloth, axis=0)
    reach = np.maximum(unbroken.sum(axis=0) / _FINE - 0.5, 0).reshape(-1, _FINE)
    shown = seen[:_FINE].all(axis=0).reshape(-1, _FINE).all(axis=1)
    return np.where(shown, np.median(reach, axis=1), np.nan), unbroken.astype(np.float32)


def _carry_round(panels: Pixels, swatches: list[Swatch | None], skin: Floats) -> None:
    """One half's panels (side, ...) take the collar's own colour where they were not seen."""
    front = swatches[0]
    assert front is not None
    size = front.trust.shape[::-1]
    cloth = enlarged(_cloth(front, skin)[1], size) > 0.99
    cloth[:, : size[0] // 3] = False  # a tie, or an open neck
    if not cloth.any():
        return
    plain = np.empty_like(front.colours)
    plain[:] = np.median(front.colours[cloth], axis=0)
    above_the_seam = enlarged(np.linspace(0, 5, 16).clip(0, 1)[:, None], size)
    for panel, swatch in zip(panels, swatches, strict=True):
        unseen = 1 - swatch.trust if swatch else 1
        panel[:] = blended(panel, plain, above_the_seam * unseen)
