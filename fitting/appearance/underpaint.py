"""The colours of a head where no picture shows it: its skin and hair, continued from what is seen."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.appearance.atlas import load_atlas
from fitting.appearance.colour import LUMA, difference, mix, weighted_median
from fitting.appearance.projection import WEIGHT_SIZE
from fitting.face.anatomy import load_anatomy


@dataclass(frozen=True, eq=False)
class Underpaint:
    """All pictures are (256, 256) over the head's texture layout."""

    colours: Floats  # (..., 3)
    strands: Floats  # the contrast of the hair's strands, as a fraction of its colour
    photo: Floats  # from 0 to 1: how much of the photographs goes over it
    skin: Floats  # (3,)
    hair: Floats  # (3,) at the sides of the head; the skin's colour if there is none


class _Zones:
    """Weights (256, 256) over the layout, which depend only on the rig."""

    def __init__(self) -> None:
        anatomy, atlas = load_anatomy(), load_atlas(WEIGHT_SIZE)
        x, y, z = np.moveaxis(atlas.places - anatomy.eye_level.astype(np.float32), 2, 0)
        bearing = np.float32(anatomy.bearing(atlas.places))
        face = cv2.GaussianBlur(atlas.spread(anatomy.regions["face"]), (0, 0), 2)
        self.ears = cv2.GaussianBlur(atlas.spread(anatomy.regions["ears"]), (0, 0), 1)
        self.above_hairline = np.float32(anatomy.above_hairline(atlas.places))
        self.scalp = smoothstep(-0.008, 0.008, self.above_hairline) * (1 - self.ears)
        self.off_collar = smoothstep(0.002, 0.035, atlas.spread(anatomy.above_collar))
        self.neck = smoothstep(-0.03, -0.05, y) * smoothstep(0.9, 0.4, face)
        self.crown = smoothstep(0.06, 0.085, y + 0.25 * np.minimum(z + 0.08, 0))
        self.sides = self.scalp * (1 - self.crown) * (bearing > 55) * (y > 0.015)
        self.top = self.crown * smoothstep(0.01, 0.025, self.above_hairline)
        cheeks = (abs(x) > 0.02) & (abs(x) < 0.052) & (y > -0.045) & (y < -0.016)
        brow = (abs(x) < 0.035) & (y > 0.028) & (y < 0.045)
        self.bare = np.float32((cheeks | brow) & (bearing < 60))
        self.folds = atlas.spread(anatomy.hollows) * self.ears


@cache
def zones() -> _Zones:
    return _Zones()


def underpaint(seen: Floats, trust: Floats) -> Underpaint:
    """From the colours (256, 256, 3) that the pictures show, and the `trust` in them."""
    zone = zones()

    def typical(area: Floats, otherwise: Floats) -> Floats:
        weights = (area * trust).ravel()
        chosen: Ints = np.flatnonzero(weights > 0.02)
        if len(chosen) < 20:
            return otherwise
        return weighted_median(seen.reshape(-1, 3)[chosen], weights[chosen])

    skin = typical(zone.bare, np.array([205.0, 160.0, 132.0]))
    top = typical(zone.top, skin)
    sides = typical(zone.sides, top)
    hair = mix(sides.astype(np.float32), top, zone.crown)
    colours = mix(skin.astype(np.float32), skin * [0.95, 0.86, 0.85], zone.ears)
    colours = mix(mix(colours, skin * [0.55, 0.42, 0.4], zone.folds), hair, zone.scalp)

    # Collars, shadows and the person's own ears would print on the neck and the rig's ears.
    photo = trust * (1 - smoothstep(0.05, 0.5, zone.ears)) * (1 - zone.neck)
    colours += (
        _spread_outward(seen - colours, photo) * (zone.off_collar * (1 - zone.ears))[..., None]
    )

    light = seen @ LUMA
    grain = np.abs(light / (cv2.blur(light, (5, 5)) + 8) - 1)
    contrast = np.average(grain, weights=zone.top * trust + 1e-9)
    hairy = max(smoothstep(0.4, 0.9, difference(sides, skin)), smoothstep(0.07, 0.12, contrast))
    return Underpaint(colours, zone.scalp * float(0.13 * hairy), photo, skin, sides)


def _spread_outward(values: Floats, weights: Floats) -> Floats:
    """`values` (..., 3) carried past the edge of their `weights`, fading to zero."""
    small = cv2.resize(
        np.dstack([values * weights[..., None], weights]), (64, 64), interpolation=cv2.INTER_AREA
    )
    total = cv2.GaussianBlur(small, (0, 0), 0.8) + 0.15 * cv2.GaussianBlur(small, (0, 0), 2.5)
    return cv2.resize(total[..., :3] / (total[..., 3:] + 0.03), values.shape[:2])
