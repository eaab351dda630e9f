"""The panels of the body and the sleeves, from what was seen of the front and perhaps the back."""

import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes.block import ARMPIT, load_block
from fitting.parts.clothes.fabric import COLUMNS, bands, coarse, drawn_out, steadied, woven
from fitting.parts.clothes.photograph import Swatch, blended, enlarged
from fitting.parts.clothes.skin import skin_share
from fitting.render.colour import mix

_ACROSS = ((np.arange(COLUMNS) + 0.5) / COLUMNS).astype(np.float32)


def paint_sleeves(front: list[Swatch], back: list[Swatch] | None) -> Pixels:
    """(side, half, height, width, 3). An arm is much the same behind."""

    def completed(swatch: Swatch) -> Pixels:
        colours, weights = coarse(swatch)
        plain = drawn_out(colours, weights, steadied(bands(colours, weights), weights.sum(axis=1)))
        return blended(woven(swatch, plain), swatch.colours, swatch.trust)

    fronts = [completed(swatch) for swatch in front]
    return np.array([fronts, [completed(swatch) for swatch in back] if back else fronts])


def paint_body(
    front: list[Swatch], back: list[Swatch] | None, skirt: slice, skin: Floats
) -> Pixels:
    """(side, half, height, width, 3)"""
    cloths = _fabrics(front, skirt, skin)
    fronts = [blended(cloth, s.colours, s.trust) for cloth, s in zip(cloths, front, strict=True)]
    if back:
        cloths = _fabrics(back, skirt, skin)
        backs = [blended(cloth, s.colours, s.trust) for cloth, s in zip(cloths, back, strict=True)]
    else:
        backs = [
            blended(cloth, seen, _alike_behind(swatch, skin))
            for cloth, seen, swatch in zip(cloths, fronts, front, strict=True)
        ]
    return np.array([fronts, backs])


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
    found = []
    for colours, weights in samples:
        weights = weights * preference
        # A strap or a low neck leaves the chest barer than the back.
        clothed = 1 - 0.97 * skin_share(colours, skin) * (at < ARMPIT + 4)
        parts = (np.split(v, hem) for v in (bands(colours, weights * clothed), weights.sum(axis=1)))
        found.append(np.vstack(list(map(steadied, *parts))).astype(np.float32))
    middle, cloths = np.mean(found, axis=0)[:, None], []
    for swatch, sample, band in zip(swatches, samples, found, strict=True):
        trunk = mix(middle, band[:, None], smoothstep(0, 0.8, _ACROSS)[None])
        plain = np.where(on_leg[..., None], drawn_out(*sample, band), trunk)
        cloths.append(woven(swatch, plain, int((_stations(len(swatch.trust)) < ARMPIT - 2).sum())))
    return cloths


def _alike_behind(front: Swatch, skin: Floats) -> Floats:
    """(height, width) where the back is as the front is: on the legs, and on bare shoulders."""
    (colours, weights), crotch = coarse(front), load_block().crotch
    at = _stations(len(colours))
    bare = (
        skin_share(colours, skin)
        * (weights > 0.2)
        * smoothstep(0.55, 0.7, _ACROSS)
        * (at < ARMPIT + 4)
    )
    return enlarged(np.maximum(smoothstep(crotch, crotch + 10, at), bare), front.trust.shape[::-1])
