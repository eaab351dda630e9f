"""The edge of hair against skin, strand by strand.

A matte is a smooth line. Near it, each texel is as opaque as the photograph is near to the hair's
lightness rather than the skin's, which keeps the tips of a fringe and the down of a hairline.
"""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, smoothstep, unit
from fitting.parts.hair.sheet import CELL, Coat, grid_normals
from fitting.parts.hair.sight import Sight
from fitting.render.colour import to_pixels
from fitting.render.mesh import ALPHA_CUTOFF
from fitting.vision.filters import disc, distance_to, touching

_LEAST_CONTRAST = 0.6  # of skin over hair, as a logarithm: fair hair is left to the matte
_INSIDE, _OUTSIDE = (9, 4), (34, 20)  # texels from the matte's edge, over which this fades in
_LOWEST_M = -0.015  # below the eyes, what is dark beside the hair is shadow or stubble
_COARSE = 4  # texels a cell


def with_strands(coat: Coat, places: Floats, colour: Floats, sights: Sequence[Sight]) -> Coat:
    """A `coat` of hair of that `colour` (3,), over a grid of `places` (rows, columns, 3)."""
    normals, opacity = grid_normals(places), coat.opacity.copy()
    for sight in sights:
        hairiness = sight.hairiness(colour, _LEAST_CONTRAST)
        facing = dot(normals, unit(sight.camera.centre - places)) * sight.sees(places)
        facing *= places[..., 1] > sight.eye_level + _LOWEST_M
        if hairiness is None or facing.max() < 0.7:
            continue
        rows, columns = (slice(k.min(), k.max() + 1) for k in np.nonzero(facing > 0.5))
        window = opacity[
            rows.start * CELL : rows.stop * CELL, columns.start * CELL : columns.stop * CELL
        ]
        pixels = sight.project(places[rows, columns]).astype(np.float32)
        say = smoothstep(0.55, 0.8, facing[rows, columns].astype(np.float32))
        window[:] = _redrawn(window, sight, pixels, say, to_pixels(255 * hairiness))
    return replace(coat, opacity=opacity)


def _redrawn(
    opacity: Pixels, sight: Sight, pixels: Floats, say: Floats, hairiness: Pixels
) -> Pixels:
    """`pixels` and `say` are given at the vertices, and `hairiness` (256,) for each grey level."""
    size, at = opacity.shape[::-1], sight.regions
    coarse = (size[0] * _COARSE // CELL, size[1] * _COARSE // CELL)
    photo = cv2.remap(sight.view.pixels, cv2.resize(pixels, size), None, cv2.INTER_LINEAR)
    seen = cv2.LUT(cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY), hairiness)

    solid = cv2.resize(opacity, coarse) >= ALPHA_CUTOFF
    inside, outside = (distance_to(mask) * CELL / _COARSE for mask in (~solid, solid))
    on_skin = cv2.erode(np.float32(at.head * (1 - np.maximum(at.features, at.ears))), disc(2))
    share = sight.matte.read(on_skin, cv2.resize(pixels, coarse)) * cv2.resize(say, coarse)
    share = cv2.resize(share * smoothstep(*_INSIDE, inside) * smoothstep(*_OUTSIDE, outside), size)
    redrawn = cv2.blendLinear(seen, opacity, share, 1 - share)
    # A mole or a shadow hangs from nothing, and only tints the skin.
    rooted = touching(redrawn >= ALPHA_CUTOFF, cv2.resize(inside, size) > _INSIDE[1])
    return np.where(rooted, redrawn, np.minimum(redrawn, ALPHA_CUTOFF - 1))
