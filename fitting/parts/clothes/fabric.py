"""Cloth where none was seen: the bands of colour and the weave of what was, without its prints.

A band (a hem, a belt, a stripe) runs right round the body, so it shows at the flank. A print, a
tie or a row of buttons does not. So the flank alone is continued, station by station.
"""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes.photograph import Swatch, enlarged
from fitting.render.colour import DEFAULT_SHIRT, difference

_COLUMNS = 32  # at which a panel's bands are found
_TRUSTED = 0.05


def bands(swatch: Swatch, preference: Floats, skin: Floats, bare: Floats) -> tuple[Floats, Floats]:
    """Each row's colour (rows, 3), and how well (rows,) it was seen.

    `preference` (stations, columns) says where to look. Skin counts only as much as `bare` does.
    """
    size = (_COLUMNS, len(swatch.trust) // 2)
    colours = cv2.resize(swatch.colours, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    weights = enlarged(swatch.trust, size) ** 2 * enlarged(preference, size)
    seen = weights.sum(axis=1)
    weights *= np.maximum(smoothstep(0.5, 1, difference(colours, skin)), enlarged(bare, size))
    return _medians(colours, weights), seen


def _medians(colours: Floats, weights: Floats) -> Floats:
    """(rows, 3) each row's geometric median, by Weiszfeld's iteration."""
    shares = weights + 1e-9
    for _ in range(6):
        middle = np.einsum("rc,rck->rk", shares, colours) / shares.sum(axis=1, keepdims=True)
        gaps = colours - middle[:, None]
        shares = (weights + 1e-9) / np.sqrt(np.einsum("rck,rck->rc", gaps, gaps) + 25)
    return middle


def bridged(colours: Floats, seen: Floats) -> Floats:
    """Bands (rows, 3) in which those that were not seen continue their neighbours."""
    known = np.flatnonzero(seen > _TRUSTED)
    if not len(known):
        return np.tile(np.array(DEFAULT_SHIRT, np.float32), (len(colours), 1))
    # A median keeps the edge of a hem, and a stripe, but not a crease.
    steady = median_filter(colours[known], (5, 1), mode="mirror")
    steady += np.clip(gaussian_filter1d(steady, 8, axis=0) - steady, -5, 5)
    rows = np.arange(len(colours))
    return np.column_stack([np.interp(rows, known, channel) for channel in steady.T])


def woven(swatch: Swatch, band: Floats, columns: tuple[float, float]) -> Pixels:
    """A whole panel of the `band`s, with the detail of those `columns` reflected across it."""
    height, width = swatch.trust.shape
    first, last = (round(share * width) for share in columns)
    plain = enlarged(band[:, None], (1, height))
    strip, trust = swatch.colours[:, first:last] - plain, swatch.trust[:, first:last, None]
    # A pattern is as strong in one row as in the next. The edge of a print stands out.
    strength = cv2.resize(abs(strip) * trust, (1, height // 8), interpolation=cv2.INTER_AREA).max(
        axis=-1
    )
    usual = enlarged(median_filter(strength, (31, 1), mode="mirror"), (1, height))[..., None]
    limit = 1.5 * usual + 6 * np.maximum(usual - 5, 0) + 1
    cloth = cv2.convertScaleAbs(np.maximum(plain + np.clip(strip, -limit, limit) * trust, 0))
    return np.asarray(cv2.copyMakeBorder(cloth, 0, 0, first, width - last, cv2.BORDER_REFLECT))
