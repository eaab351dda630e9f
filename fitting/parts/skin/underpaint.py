"""A head's colours where no picture shows it: skin and hair, continued from what is seen."""

from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.parts.skin.zones import load_zones
from fitting.render.colour import (
    DEFAULT_SKIN,
    LUMA,
    difference,
    mix,
    tint_difference,
    weighted_median,
)


@dataclass(frozen=True, eq=False)
class Underpaint:
    """All pictures are (256, 256) over the head's texture layout."""

    colours: Floats  # (..., 3)
    strands: Floats  # the contrast of the hair's strands, as a fraction of its colour
    photo: Floats  # from 0 to 1: how much of the photographs goes over it
    skin: Floats  # (3,)
    hair: Floats | None  # (3,) at the sides of the head


def underpaint(seen: Floats, trust: Floats) -> Underpaint:
    """From the colours (256, 256, 3) that the pictures show, and the `trust` in them."""
    zone = load_zones()

    def typical(area: Floats, otherwise: Floats) -> Floats:
        weights = (area * trust).ravel()
        chosen: Ints = np.flatnonzero(weights > 0.02)
        if len(chosen) < 20:
            return otherwise
        return weighted_median(seen.reshape(-1, 3)[chosen], weights[chosen])

    light = seen @ LUMA
    grain = np.abs(light - cv2.blur(light, (3, 3))) / (light + 8)
    skin = typical(zone.cheeks, np.array(DEFAULT_SKIN, float))
    skin = typical(zone.bare * smoothstep(1, 0.6, difference(seen, skin)), skin)

    def hair_of(area: Floats, otherwise: Floats) -> tuple[Floats, float]:
        """Its colour, and from 0 to 1 that it is hair: unlike skin in colour, or else in grain."""
        colour = typical(area, otherwise)
        roughness = np.average(grain, weights=area * trust + 1e-9)
        hairy = max(
            smoothstep(0.45, 0.8, difference(colour, skin)), smoothstep(0.02, 0.035, roughness)
        )
        return skin + (colour - skin) * hairy, float(hairy)

    top, top_hairy = hair_of(zone.top, skin)
    sides, sides_hairy = hair_of(zone.sides, top)
    # The sides of a head of hair are seen edge on, in front of the skin: the top helps.
    sides = sides + (top - sides) * top_hairy * (1 - 0.6 * sides_hairy)
    sides_hairy = max(sides_hairy, top_hairy)
    hair = mix(sides.astype(np.float32), top, zone.crown)
    colours = mix(skin.astype(np.float32), skin * [0.94, 0.87, 0.86], zone.ears)
    colours = mix(colours, skin * [0.86, 0.83, 0.82], zone.throat)
    colours = mix(mix(colours, skin * [0.55, 0.42, 0.4], zone.ear_folds), hair, zone.scalp)

    # Collars, shadows and the person's own ears would print on the neck and the rig's ears.
    photo = trust * (1 - zone.near_ears) * (1 - zone.neck)
    photo *= 1 - zone.jaw * cv2.dilate(smoothstep(0.3, 0.45, tint_difference(seen, skin)), None)
    # What is pale and grey on a lid is sclera, and at the face's edge is backdrop or glare.
    edge = smoothstep(0.3, 0.6, zone.turned.sum(axis=2)) * (1 - zone.scalp)
    rims = np.maximum(edge, zone.eye_rims * cv2.dilate(smoothstep(100, 130, light), None))
    photo *= 1 - rims * cv2.dilate(_paler(seen, skin), None)
    tint = _spread_outward(np.log((seen + 8) / (colours + 8)).clip(-1, 0.4), photo)
    colours *= np.exp(tint * (zone.off_collar * (1 - zone.ears))[..., None])
    hairy = sides_hairy + (top_hairy - sides_hairy) * zone.crown
    return Underpaint(
        colours, 0.13 * zone.scalp * hairy, photo, skin, sides if sides_hairy > 0.5 else None
    )


def _paler(seen: Floats, skin: Floats) -> Floats:
    """From 0 to 1 where it is about as light as the skin, and bluer."""
    red, green, blue = np.moveaxis(seen / np.maximum(skin, 1).astype(np.float32), 2, 0)
    return smoothstep(0.65, 0.9, green) * smoothstep(1.08, 1.2, blue / (red + 0.01))


def _spread_outward(values: Floats, weights: Floats) -> Floats:
    """`values` (..., 3) carried past the edge of their `weights`, fading to zero."""
    small = cv2.resize(
        np.dstack([values * weights[..., None], weights]), (64, 64), interpolation=cv2.INTER_AREA
    )
    total = cv2.GaussianBlur(small, (0, 0), 0.8) + 0.2 * cv2.GaussianBlur(small, (0, 0), 3.5)
    return cv2.resize(total[..., :3] / (total[..., 3:] + 0.04), values.shape[:2])
