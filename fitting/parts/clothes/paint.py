"""The panels of the body and the sleeves, from what was seen of the front and perhaps the back."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes.block import ARMPIT, load_block
from fitting.parts.clothes.fabric import (
    COLUMNS,
    bands,
    coarse,
    drawn_out,
    last_seen,
    steadied,
    woven,
)
from fitting.parts.clothes.photograph import Swatch, blended, enlarged
from fitting.parts.clothes.skin import skin_share
from fitting.render.colour import mix
from fitting.render.raster import filled

_MOST_BARE, _SLEEVELESS = 0.1, 0.3  # shares of a row, and of an armhole
_MOST_STEP = 16  # beyond it, the two sides of a seam are different cloth
_ACROSS = ((np.arange(COLUMNS) + 0.5) / COLUMNS).astype(np.float32)


def paint_sleeves(front: list[Swatch], back: list[Swatch] | None) -> Pixels:
    """(side, half, height, width, 3). An arm is much the same behind."""

    def completed(swatch: Swatch) -> Pixels:
        colours, weights = coarse(swatch)
        plain = drawn_out(
            colours,
            weights,
            steadied(bands(colours, weights), weights.sum(axis=1), last_seen(colours, weights)),
        )
        return blended(woven(swatch, plain), swatch.colours, swatch.trust)

    fronts = [completed(swatch) for swatch in front]
    if not back:
        return np.array([fronts, fronts])
    return _levelled(np.array([fronts, [completed(swatch) for swatch in back]]), inner_from=0)


def paint_body(
    front: list[Swatch], back: list[Swatch] | None, skirt: slice, skin: Floats
) -> Pixels:
    """(side, half, height, width, 3)"""
    cloths = _fabrics(front, skirt, skin)
    fronts = [blended(cloth, s.colours, s.trust) for cloth, s in zip(cloths, front, strict=True)]
    if back:
        cloths = _fabrics(back, skirt, skin)
        backs = [blended(cloth, s.colours, s.trust) for cloth, s in zip(cloths, back, strict=True)]
        hem = skirt.stop or load_block().crotch
        return _levelled(np.array([fronts, backs]), hem / load_block().rest["body"].shape[2])
    crotch, (height, width) = load_block().crotch, front[0].trust.shape
    legs = enlarged(smoothstep(crotch, crotch + 10, _stations(height)), (width, height))
    return np.array(
        [fronts, [blended(c, seen, legs) for c, seen in zip(cloths, fronts, strict=True)]]
    )


def _levelled(panels: Pixels, inner_from: float) -> Pixels:
    """Front and back, which were lit differently, brought to one colour at their seams.

    The first column is a seam too from the share `inner_from` of the way along.
    """
    height, width = panels.shape[2:4]
    for front, back in panels.swapaxes(0, 1):
        steps = cv2.blur(back[:, [0, -1]].astype(np.float32) - front[:, [0, -1]], (1, 31))
        steps = np.clip(steps[::8] / 2, -_MOST_STEP, _MOST_STEP)
        steps[: round(inner_from * len(steps)), 0] = 0
        fades = smoothstep(0.4, 0, np.column_stack([_ACROSS, 1 - _ACROSS]))
        change = enlarged(fades @ steps, (width, height))
        front[:] = cv2.add(front, change, dtype=cv2.CV_8U)
        back[:] = cv2.subtract(back, change, dtype=cv2.CV_8U)
    return panels


def _stations(rows: int) -> Floats:
    """(rows, 1) the body's station at each row of a panel."""
    count = load_block().rest["body"].shape[2]
    return ((np.arange(rows, dtype=np.float32) + 0.5) * count / rows - 0.5)[:, None]


def _fabrics(swatches: list[Swatch], skirt: slice, skin: Floats) -> list[Pixels]:
    """The left and right panel as they would be with no print, fastening or neckline."""
    samples = [coarse(swatch) for swatch in swatches]
    at = _stations(len(samples[0][0]))
    hem = [int((at < skirt.stop - 0.5).sum())] if skirt.stop else []
    on_leg = at >= (skirt.stop - 0.5 if skirt.stop else load_block().crotch + 2)
    # Hair lies beside the neck, and the top of a shoulder is seen edge on.
    yoke = smoothstep(0.5, 0.7, _ACROSS) * (at > 1.5)
    preference = np.where(
        on_leg, 1, np.where(at < ARMPIT - 2, yoke, smoothstep(0.35, 0.6, _ACROSS))
    )
    found, bares = [], []
    for colours, trust in samples:
        bare, weights = skin_share(colours, skin, sure=True) * (at < ARMPIT + 4), trust * preference
        # Beside a strap or a low neck, a row says little of the cloth behind.
        seen = weights.sum(axis=1)
        seen *= (weights * bare).sum(axis=1) < _MOST_BARE * seen
        shoulder = _bare_shoulder(bare, trust)
        seen *= (at[:, 0] > ARMPIT + 8) | (not shoulder.any())  # nor does an armhole's trim
        parts = zip(np.split(bands(colours, weights), hem), np.split(seen, hem), strict=True)
        found.append(
            np.vstack(
                [steadied(*part, last_seen(colours, weights)) for part in parts], dtype=np.float32
            )
        )
        bares.append((filled(colours, trust > 0.3) if shoulder.any() else skin, shoulder))
    middle, cloths = np.mean(found, axis=0)[:, None], []
    yoke_rows = int((_stations(len(swatches[0].trust)) < ARMPIT - 2).sum())
    for swatch, sample, band, under in zip(swatches, samples, found, bares, strict=True):
        trunk = mix(mix(middle, band[:, None], smoothstep(0, 0.8, _ACROSS)[None]), *under)
        plain = np.where(on_leg[..., None], drawn_out(*sample, band), trunk)
        cloths.append(woven(swatch, plain, yoke_rows))
    return cloths


def _bare_shoulder(bare: Floats, trust: Floats) -> Floats:
    """(rows, columns) where a sleeveless top leaves skin, which it does behind as in front."""
    rows = slice(int((_stations(len(bare)) < ARMPIT + 4).sum()))
    shoulder, known = np.zeros_like(bare), trust[rows] > 0.3
    if known.any() and np.mean(filled(bare[rows], known)[:, -1]) > _SLEEVELESS:
        shoulder[rows] = filled(bare[rows], known) * smoothstep(0.45, 0.55, _ACROSS)
    return shoulder
