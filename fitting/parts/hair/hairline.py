"""Hair that lies too thin on the skin for any matte: a hairline, a sparse fringe, a sideburn.

Near the cover, a texel of the head is as hairy as the photograph is near to the hair's lightness
rather than the skin's, or as it is darker than the skin on either side.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, smoothstep, unit
from fitting.parts.hair.sight import Sight
from fitting.parts.skin.atlas import load_atlas
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.rig.anatomy import load_anatomy
from fitting.vision.filters import distance_to

_LEAST_CONTRAST = 0.3
_STRAND_TEXELS = 15
_NOISE = 50  # grey levels: on dark skin, gloss and pores would pass for strands
_REACH_M = (0.035, 0.01)  # from the cover, over which this fades in


def thin_hair(points: Floats, colour: Floats, sights: Sequence[Sight]) -> Floats:
    """(512, 512) from 0 to 1 over the head's texture layout, for hair of that `colour` (3,)."""
    anatomy, (window, zone, forehead) = load_anatomy(), _layout()
    normals = unit(anatomy.blurred(anatomy.normals(points)))
    total, weights, surest = np.zeros((3, *zone.shape), np.float32)
    for sight in (sight for sight in sights if sight.towards[2] > -0.5):
        facing = dot(normals, unit(sight.camera.centre - points)) * sight.sees(points)
        near = smoothstep(*_REACH_M, distance_to(sight.cover) * sight.regions.pixel_m)
        pixels = sight.camera.project(points)
        values = np.column_stack([pixels, facing, sight.read(near * sight.person, points)])
        x, y, facing, near = cv2.split(
            cv2.resize(load_atlas(ZONE_SIZE).spread(values)[window], zone.shape[::-1])
        )
        grey = cv2.cvtColor(
            cv2.remap(sight.view.pixels, x, y, cv2.INTER_LINEAR), cv2.COLOR_RGB2GRAY
        )
        seen = _strands(grey) * forehead
        if (hairiness := sight.hairiness(colour, _LEAST_CONTRAST)) is not None:
            seen = np.maximum(seen, cv2.LUT(grey, np.float32(hairiness**1.5)))
        weight = np.square(facing.clip(0) ** 2)
        total, weights = total + weight * seen * near, weights + weight
        surest = np.maximum(surest, facing)
    share = np.zeros((2 * ZONE_SIZE, 2 * ZONE_SIZE), np.float32)
    fine = tuple(slice(2 * span.start, 2 * span.stop) for span in window)
    share[fine] = total / (weights + 1e-6) * smoothstep(0.2, 0.45, surest) * zone
    return share


def _strands(grey: Pixels) -> Floats:
    """Dark lines that hang. Those that run across are wrinkles."""
    beside = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((1, _STRAND_TEXELS), np.uint8))
    darkness = cv2.divide(cv2.subtract(beside, grey), cv2.add(beside, _NOISE), dtype=cv2.CV_32F)
    return smoothstep(0.06, 0.42, darkness)


@cache
def _layout() -> tuple[tuple[slice, ...], Floats, Floats]:
    """A window of the zones' texels, and at twice its size: where to look, and the forehead.

    Below the brows, temples and sideburns, what is dark beside hair is its shadow.
    """
    anatomy, zones, places = load_anatomy(), load_zones(), load_atlas(ZONE_SIZE).places
    bearing = anatomy.bearing(places)
    lowest = np.interp(bearing, (40, 65, 95, 110), (0.018, -0.035, -0.035, 0))
    zone = smoothstep(0, 0.012, places[..., 1] - anatomy.eye_level[1] - lowest)
    zone *= (1 - zones.features) * (1 - zones.ears) * smoothstep(110, 95, bearing)
    zone *= smoothstep(0.04, 0.025, anatomy.above_hairline(places))
    window = tuple(slice(at.min(), at.max() + 1) for at in np.nonzero(zone > 0.01))
    zone, forehead = (
        cv2.resize(np.float32(weights[window]), None, fx=2, fy=2)
        for weights in (zone, smoothstep(55, 40, bearing))
    )
    return window, zone, forehead
