"""Cloth where none was seen: the bands of colour and the weave of what was, without its prints.

A band (a hem, a belt, a stripe) runs right round the body, so it shows at the flank, and so does
an all-over pattern. A print, a tie or a row of buttons does not. So only the flank is continued.
"""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes.photograph import Swatch, blended, enlarged

COLUMNS = 32  # at which a panel's colours are found, with a row for every two texels

_TRUSTED = 0.5  # of a row's columns, added up
_PATTERN = (4.0, 5.5)  # mean contrast in sRGB: up to the first it is folds, from the second a print
_FOLD = 14  # the most that a fold changes a colour
_FLANK, _BROAD = (0.48, 0.72), (0.14, 0.72)  # shares of a panel's width
_JUDGED = (0.25, 0.7)
_FEWEST_ROWS = 7  # about as many centimetres; anything narrower is a trim
_PLAINER = 0.35  # the quantile of a garment's rows by which it is judged


def coarse(swatch: Swatch) -> tuple[Floats, Floats]:
    """Colours (rows, columns, 3), and weights (rows, columns)."""
    size = (COLUMNS, len(swatch.trust) // 2)
    colours = cv2.resize(swatch.colours, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    return colours, enlarged(swatch.cloth, size) ** 2


def bands(colours: Floats, weights: Floats) -> Floats:
    """(rows, 3) each row's geometric median, by Weiszfeld's iteration."""
    shares = weights = weights + np.float32(1e-9)
    for _ in range(6):
        middle = (shares[:, None] @ colours)[:, 0] / shares.sum(axis=1, keepdims=True)
        gaps = colours - middle[:, None]
        shares = weights / np.sqrt(np.einsum("rck,rck->rc", gaps, gaps) + 25)
    return middle


def last_seen(colours: Floats, weights: Floats) -> Floats:
    """(3,) the colour for rows that have no seen neighbour, such as the legs under a gown."""
    known = np.flatnonzero(weights.sum(axis=1) > _TRUSTED)
    rows = known[-20:] if len(known) else slice(None)
    return np.average(colours[rows], axis=(0, 1), weights=weights[rows] + 1e-9)


def steadied(band: Floats, seen: Floats, otherwise: Floats) -> Floats:
    """Bands (rows, 3) without creases. Those that were not `seen` continue their neighbours."""
    known = np.flatnonzero(seen > _TRUSTED)
    if not len(known):
        return np.tile(otherwise, (len(band), 1))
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
    beyond = (seen * (local - band[:, None])).astype(np.float32)
    # A fold would be drawn out into a stripe.
    folds = np.clip(beyond - cv2.blur(beyond, (1, 25)), -_FOLD, _FOLD)
    return (
        band[:, None]
        + beyond
        - folds * smoothstep(3 * _FOLD, _FOLD, abs(beyond).max(axis=-1))[..., None]
    )


def woven(swatch: Swatch, plain: Floats, yoke: int = 0) -> Pixels:
    """A whole panel in the `plain` colours (rows, columns, 3), with the swatch's weave or pattern.

    `yoke` is how many rows of a body's panel that is. There a pattern is taken from well beyond
    the flank, where that is the same cloth.
    """
    height, width = swatch.trust.shape
    base = cv2.resize(cv2.convertScaleAbs(plain), (width, height))
    flank = _columns(_FLANK, width)
    contrast = _contrast(swatch, plain[:, COLUMNS // 4])
    strength = enlarged(np.minimum(contrast, _PATTERN[0])[:, None], (1, height))
    shade = cv2.merge([_weave(width, height) * strength] * 3)
    cloth = cv2.add(base, shade, dtype=cv2.CV_8U)
    patterned = smoothstep(*_PATTERN, contrast)
    if not patterned.any():
        return np.asarray(cloth)
    choices = [(flank, patterned)]
    # The yoke has the collar on it, so it takes its pattern from the rows below.
    rows = np.r_[2 * yoke : yoke : -1, yoke:height]
    swatch = replace(swatch, colours=swatch.colours[rows], trust=swatch.trust[rows])
    if yoke:
        wide = _columns(_BROAD, width)
        means = [
            cv2.resize(swatch.colours[:, c], (1, 24), interpolation=cv2.INTER_AREA)
            for c in (flank, wide)
        ]
        alike = smoothstep(24, 12, cv2.absdiff(*means).max(axis=-1).astype(np.float32))
        choices.append((wide, patterned * enlarged(alike, (1, len(patterned)))[:, 0]))
    for columns, share in choices:
        shown = _reflected(
            swatch.trust[:, columns] * enlarged(share[:, None], (1, height)), columns, width
        )
        cloth = blended(cloth, _reflected(swatch.colours[:, columns], columns, width), shown)
    return np.asarray(cloth)


def _contrast(swatch: Swatch, band: Floats) -> Floats:
    """(rows / 8,) how much a garment varies from side to side, in its plainer rows.

    A print is in only some of them. Rows are of one garment if their `band`s (n, 3) are alike.
    """
    columns = _columns(_JUDGED, swatch.trust.shape[1])
    strip = swatch.colours[::2, columns]
    varied = cv2.absdiff(cv2.blur(strip, (3, 1)), cv2.blur(strip, (25, 1)))
    varied = cv2.transform(varied, np.full((1, 3), 1 / 3)).astype(np.float32)
    trust, size = swatch.trust[::2, columns], (1, len(strip) // 4)
    total, seen = (
        cv2.resize(v, size, interpolation=cv2.INTER_AREA)[:, 0] for v in (varied * trust, trust)
    )
    contrast, colours = total / (seen + 1e-6), enlarged(band[:, None], size)[:, 0]
    order, rows = contrast.argsort(), np.arange(len(seen))
    alike = smoothstep(45, 20, np.linalg.norm(colours[:, None] - colours[order], axis=-1))
    votes = np.cumsum(alike * (seen[order] > 0.6) * (abs(rows[:, None] - order) < 50), axis=1)
    plainer = contrast[order][(votes >= _PLAINER * votes[:, -1:]).argmax(axis=1)]
    plainer = np.where(votes[:, -1] < _FEWEST_ROWS, np.minimum(plainer, _PATTERN[0]), plainer)
    return median_filter(plainer, 5, mode="mirror")


@cache
def _weave(width: int, height: int) -> Floats:
    """(height, width) noise of unit contrast: the grain of cloth, and faint hanging folds."""
    random = np.random.default_rng(0)
    layers = ((2, 2, 0.9), (9, 16, 0.5), (26, 60, 0.7))  # texels across and along, and strength
    noises = (
        gain
        * cv2.resize(
            random.standard_normal((height // y, width // x), np.float32),
            (width, height),
            interpolation=cv2.INTER_CUBIC,
        )
        for x, y, gain in layers
    )
    return np.sum(list(noises), axis=0)


def _columns(shares: tuple[float, float], width: int) -> slice:
    return slice(round(shares[0] * width), round(shares[1] * width))


def _reflected(strip: np.ndarray, columns: slice, width: int) -> np.ndarray:
    return cv2.copyMakeBorder(strip, 0, 0, columns.start, width - columns.stop, cv2.BORDER_REFLECT)
