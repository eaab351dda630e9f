"""A head's colours where no picture shows them: bare skin, continued from what is seen."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, smoothstep
from fitting.parts.skin.albedo import BLACK, broad
from fitting.parts.skin.zones import load_zones
from fitting.render.colour import LUMA, mix
from fitting.vision.filters import scaled

_EAR, _EAR_FOLD = (0.97, 0.9, 0.89), (0.6, 0.46, 0.44)  # factors on the skin's tone
_FEW_TEXELS = 0.5


@dataclass(frozen=True, eq=False)
class Underpaint:
    colours: Floats  # (256, 256, 3) over the head's texture layout
    skin: Floats  # (3,)


def underpaint(albedo: Floats, known: Floats, tone: Floats) -> Underpaint:
    """It meets the `albedo` (256, 256, 3) where that is `known`, and further off is of `tone`."""
    zones, plain = load_zones(), tone.astype(np.float32)
    colours = mix(mix(plain, plain * _EAR, zones.ears), plain * _EAR_FOLD, zones.ear_folds)
    tint = cv2.log((albedo + BLACK) / (colours + BLACK))
    # Neither a brow nor a sideburn is to be carried over the skin beside it.
    seen = known * (1 - zones.features) * (1 - zones.near_ears)
    known = seen * np.maximum(smoothstep(-0.45, -0.2, tint @ LUMA), zones.scalp)
    near = broad(tint, known, 3)
    near += scaled(_round_the_scalp(tint, seen) - near, zones.scalp * _far_from(known))
    tint = scaled(near, zones.off_collar * (1 - 0.5 * zones.ears))
    return Underpaint(colours * cv2.exp(tint), tone)


def _far_from(known: Floats) -> Floats:
    return smoothstep(0.3, 0.02, cv2.GaussianBlur(known, (0, 0), 3))


def _round_the_scalp(tint: Floats, seen: Floats) -> Floats:
    """The `tint` that was `seen` at each height behind the temples: a shaved head's stubble."""
    zones = load_zones()
    weights = (seen * zones.scalp * zones.behind_temples**4).ravel()
    sums = [np.bincount(zones.level.ravel(), weights * part.ravel()) for part in cv2.split(tint)]
    *sums, total = gaussian_filter1d([*sums, np.bincount(zones.level.ravel(), weights)], 2)
    means = (np.transpose(sums) / (total[:, None] + _FEW_TEXELS)).astype(np.float32)
    return scaled(means[zones.level], zones.behind_temples)
