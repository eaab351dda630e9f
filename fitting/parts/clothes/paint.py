"""Every panel of a garment, from what was seen of its front and perhaps its back."""

import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes.block import ACROSS, ARMPIT, load_block
from fitting.parts.clothes.fabric import bands, bridged, woven
from fitting.parts.clothes.photograph import Swatch, blended, enlarged

_FLANK = (0.5, 0.72)  # shares of a panel's width: outside any print, and still well seen
_MIDDLE = (0.25, 0.75)
_ACROSS = (np.arange(ACROSS) + 0.5) / ACROSS


def paint(
    piece: str, front: list[Swatch], back: list[Swatch] | None, skirt: slice, skin: Floats
) -> Pixels:
    """(side, half, height, width, 3)"""
    stations = np.arange(load_block().rest[piece].shape[2])[:, None]
    crotch, size = load_block().crotch, front[0].trust.shape[::-1]
    on_trunk = smoothstep(crotch + 8, crotch - 2, stations) * (piece == "body")
    round_limb = (stations >= (skirt.stop or crotch)) | (piece != "body")
    flank = smoothstep(0.35, 0.6, _ACROSS) + 0.003
    preference = np.where(round_limb, 1, flank)
    if piece == "body":  # hair lies beside the neck, and the shoulder's top is seen edge on
        preference[: ARMPIT - 2] = smoothstep(0.55, 0.75, _ACROSS)
        preference[:2] = 0
    bare = np.where((stations < ARMPIT + 4) & (piece == "body"), 0.03, 1.0)

    def fabrics(swatches: list[Swatch]) -> list[Pixels]:
        found = [bands(swatch, preference, skin, bare) for swatch in swatches]
        limb = enlarged(round_limb.astype(np.float32), size)
        cloths = []
        for swatch, (colours, seen) in zip(swatches, found, strict=True):
            hem = (
                [skirt.stop * len(seen) // len(stations)] if skirt.stop and piece == "body" else []
            )
            band = np.vstack(list(map(bridged, np.split(colours, hem), np.split(seen, hem))))
            cloth = woven(swatch, band, _MIDDLE)
            cloths.append(
                blended(woven(swatch, band, _FLANK), cloth, limb) if piece == "body" else cloth
            )
        return cloths

    cloths = fabrics(front)
    fronts = [blended(cloth, s.colours, s.trust) for cloth, s in zip(cloths, front, strict=True)]
    if back:
        backs = [blended(c, s.colours, s.trust) for c, s in zip(fabrics(back), back, strict=True)]
    else:
        # A limb is much the same behind.
        alike = enlarged(1 - on_trunk, size)
        backs = [blended(cloth, seen, alike) for cloth, seen in zip(cloths, fronts, strict=True)]
    return np.array([fronts, backs])
