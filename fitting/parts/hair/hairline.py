"""Hair that lies too thin on the skin for any matte: a hairline, a sparse fringe, a sideburn.

Near the cover, a texel of the head is as hairy as the photograph is near to the hair's lightness
rather than the skin's, or as it is darker than the skin on either side.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, dot, smoothstep, unit
from fitting.parts.hair.sight import Sight
from fitting.parts.skin.atlas import load_atlas
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.rig.anatomy import load_anatomy
from fitting.vision.filters import distance_to

_LEAST_CONTRAST = 0.3
_STRAND_TEXELS = 15
_NOISE = 50  # grey levels: on dark skin, gloss and pores would pass for strands
_REACH_M = (0.035, 0.01)  # from the cover, over which this fades in


def thin_hair(points: Floats, colour: Floats, sights: Sequence[Sight], size: int) -> Floats:
    """(size, size) from 0 to 1 over the head's texture layout, for hair of that `colour` (3,)."""
    anatomy, atlas = load_anatomy(), load_atlas(ZONE_SIZE)
    normals = unit(anatomy.blurred(anatomy.normals(points)))
    total, weights = np.zeros((size, size), np.float32), np.full((size, size), 1e-6, np.float32)
    surest = np.zeros_like(total)
    for sight in sights:
        facing = dot(normals, unit(sight.camera.centre - points)) * sight.sees(points)
        near = smoothstep(*_REACH_M, distance_to(sight.cover) * sight.regions.pixel_m)
        near *= sight.person
        values = [sight.camera.project(points), facing, sight.read(near, points)]
        texels = cv2.resize(atlas.spread(np.column_stack(values)), (size, size))
        photo = cv2.remap(sight.view.pixels, texels[..., :2].copy(), None, cv2.INTER_LINEAR)
        grey = cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY)
        # Strands hang, where wrinkles run across.
        beside = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((1, _STRAND_TEXELS), np.uint8))
        darkness = cv2.divide(cv2.subtract(beside, grey), cv2.add(beside, _NOISE), dtype=cv2.CV_32F)
        seen = smoothstep(0.06, 0.42, darkness) * _forehead(size)
        if (hairiness := sight.hairiness(colour, _LEAST_CONTRAST)) is not None:
            seen = np.maximum(seen, cv2.LUT(grey, np.float32(hairiness**1.5)))
        weight = texels[..., 2].clip(0) ** 4
        total, weights = total + weight * seen * texels[..., 3], weights + weight
        surest = np.maximum(surest, texels[..., 2])
    return total / weights * smoothstep(0.2, 0.45, surest) * _zone(size)


@cache
def _zone(size: int) -> Floats:
    """The forehead, temples and sideburns. Elsewhere, what is dark beside hair is its shadow."""
    anatomy, zones, atlas = load_anatomy(), load_zones(), load_atlas(ZONE_SIZE)
    lowest = np.interp(anatomy.bearing(atlas.places), (40, 65, 95, 110), (0.018, -0.035, -0.035, 0))
    high = smoothstep(0, 0.012, atlas.places[..., 1] - anatomy.eye_level[1] - lowest)
    return cv2.resize(np.float32(high * (1 - zones.features) * (1 - zones.ears)), (size, size))


@cache
def _forehead(size: int) -> Floats:
    bearing = load_anatomy().bearing(load_atlas(ZONE_SIZE).places)
    return cv2.resize(np.float32(smoothstep(55, 40, bearing)), (size, size))
