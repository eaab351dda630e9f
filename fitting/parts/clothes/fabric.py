"""Cloth where none was seen: the bands of colour and the weave of what was, without its prints.

A band (a hem, a belt, a stripe) runs right round the body, so it shows at the flank, and so does
an all-over pattern. A print, a tie or a row of buttons does not. So only the flank is continued.
"""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes.photograph import Swatch, blended, enlarged
from fitting.render.colour import DEFAULT_SHIRT

COLUMNS = 32  # at which a panel's colours are found, with a row for every two texels

_TRUSTED = 0.5  # of a row's columns, added up
_PATTERN = (4.0, 6.5)  # mean contrast in sRGB: up to the first it is folds, from the second a print
_GRAIN = 4  # the most that a plain cloth's weave differs from its colour
_FLANK, _BROAD = (0.48, 0.72), (0.14, 0.72)  # shares of a panel's width


def coarse(swatch: Swatch) -> tuple[Floats, Floats]:
    """Colours (rows, columns, 3), and weights (rows, columns)."""
    size = (COLUMNS, len(swatch.trust) // 2)
    colours = cv2.resize(swatch.colours, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    return colours, enlarged(swatch.trust, size) ** 2


def bands(colours: Floats, weights: Floats) -> Floats:
    """(rows, 3) each row's geometric median, by Weiszfeld's iteration."""
    shares = weights = weights + np.float32(1e-9)
    for _ in range(6):
        middle = (shares[:, None] @ colours)[:, 0] / shares.sum(axis=1, keepdims=True)
        gaps = colours - middle[:, None]
        shares = weights / np.sqrt(np.einsum("rck,rck->rc", gaps, gaps) + 25)
    return middle


def steadied(band: Floats, seen: Floats) -> Floats:
    """Bands (rows, 3) without creases. Those that were not `seen` continue their neighbours."""
    known = np.flatnonzero(seen > _TRUSTED)
    if not len(known):
        return np.tile(np.array(DEFAULT_SHIRT, np.float32), (len(band), 1))
    # A median keeps a stripe and the edge of a hem. What then varies only a little is shade.
    steady = median_filter(band[known], (5, 1), mode="mirror")
    shade = median_filter(steady, (41, 1), mode="mirror") - steady
    steady += shade * smoothstep(28, 12, abs(shade).max(axis=1))[:, None]
    steady += np.clip(gaussian_filter1d(steady, 6, axis=0) - steady, -3, 3)
    rows = np.arange(len(band))
    return np.column_stack([np.interp(rows, known, channel) for channel in steady.T])


def drawn_out(colours: Floats, weights: Floats, band: Floats) -> Floats:
    """(rows, columns, 3) each row's seen colours carried on sideways, so that a hem runs true."""
    columns = np.arange(COLUMNS)
    nearness = np.exp(-abs(columns[:, None] - columns) / 1.2).astype(np.float32)
    weights = np.maximum(weights - 0.3, 0)
    local = nearness @ (colours * weights[..., None]) / (weights @ nearness + 1e-20)[..., None]
    seen = smoothstep(0.5, 2, weights.sum(axis=1))[:, None, None]
    return band[:, None] + seen * (local - band[:, None])


def woven(swatch: Swatch, plain: Floats, *, broad: bool) -> Pixels:
    """A whole panel in the `plain` colours (rows, columns, 3), with the swatch's weave or pattern.

    If `broad`, a pattern is taken from well beyond the flank, where that is the same cloth.
    """
    height, width = swatch.trust.shape
    base = cv2.resize(cv2.convertScaleAbs(plain), (width, height))
    flank = _columns(_FLANK, width)
    strip, trust = swatch.colours[:, flank], swatch.trust[:, flank]
    grain = cv2.subtract(strip, cv2.blur(strip, (5, 5)), dtype=cv2.CV_16S).clip(-_GRAIN, _GRAIN)
    cloth = cv2.add(base, _reflected(grain * (trust > 0.9)[..., None], flank, width), dtype=cv2.CV_8U)
    patterned = smoothstep(*_PATTERN, _contrast(swatch, flank))
    if not patterned.any():
        return np.asarray(cloth)
    choices = [(flank, patterned)]
    if broad:
        wide = _columns(_BROAD, width)
        means = [cv2.resize(swatch.colours[:, c], (1, 24), interpolation=cv2.INTER_AREA) for c in (flank, wide)]
        alike = smoothstep(24, 12, cv2.absdiff(*means).max(axis=-1).astype(np.float32))
        choices.append((wide, patterned * enlarged(alike, (1, len(patterned)))[:, 0]))
    for columns, share in choices:
        shown = _reflected(swatch.trust[:, columns] * enlarged(share[:, None], (1, height)), columns, width)
        cloth = blended(cloth, _reflected(swatch.colours[:, columns], columns, width), shown)
    return np.asarray(cloth)


def _contrast(swatch: Swatch, columns: slice) -> Floats:
    """(rows / 8,) how much the cloth varies across those columns, over a hand's length of rows."""
    strip = swatch.colours[::2, columns]
    varied = cv2.absdiff(cv2.blur(strip, (3, 1)), cv2.blur(strip, (17, 1))).mean(axis=-1, dtype=np.float32)
    trust, size = swatch.trust[::2, columns], (1, len(strip) // 4)
    total, seen = (cv2.resize(v, size, interpolation=cv2.INTER_AREA)[:, 0] for v in (varied * trust, trust))
    rows, known = np.arange(len(seen)), np.flatnonzero(seen > 0.4)
    if not len(known):
        return np.zeros(len(seen))
    return np.interp(rows, known, median_filter(total[known] / seen[known], 21, mode="mirror"))


def _columns(shares: tuple[float, float], width: int) -> slice:
    return slice(round(shares[0] * width), round(shares[1] * width))


def _reflected(strip: np.ndarray, columns: slice, width: int) -> np.ndarray:
    return cv2.copyMakeBorder(strip, 0, 0, columns.start, width - columns.stop, cv2.BORDER_REFLECT)
