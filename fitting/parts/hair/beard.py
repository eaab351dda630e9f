"""A beard with volume. Stubble and moustaches stay in the skin's own texture."""

from collections.abc import Sequence

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.hair.albedo import as_albedo
from fitting.parts.hair.cut import matt_colour
from fitting.parts.hair.grain import combed, sample_grain
from fitting.parts.hair.lattice import BEARINGS, COLUMNS, DOME_ROWS, Lattice
from fitting.parts.hair.paint import Source, Stuff, paint
from fitting.parts.hair.sheet import Coat, Sheet
from fitting.parts.hair.sight import Sight
from fitting.render.colour import to_pixels

# The part of the lattice that it can take up: from ear to ear, and from the nose to the chest.
WINDOW = np.s_[DOME_ROWS - 3 : DOME_ROWS + 21, COLUMNS // 4 : 3 * COLUMNS // 4 + 1]
_LEAST_AREA_M2 = 0.001
_TOP_M, _JAW_ANGLE_M = 0.005, -0.1  # above the eyes
_EAR_DEGREES = 68
_SIDEBURN_DEGREES = (52, 64)
_TUFTED = 7


def beard_margin(lattice: Lattice, front: Sight) -> Floats | None:
    """As `Cut.margin`, for the beard in a frontal view. None if there is too little of one."""
    at = front.regions
    # What is only beside the head may be a shoulder.
    if (front.beard & at.head & (at.features < 0.5)).sum() * at.pixel_m**2 < _LEAST_AREA_M2:
        return None
    around, heights = np.degrees(abs(BEARINGS)), lattice.heights
    sides = front.beard & (abs(at.x) > 0.045) & (at.y > -0.08)
    reach = _EAR_DEGREES if sides.sum() * at.pixel_m**2 > _LEAST_AREA_M2 / 3 else 25
    tip = np.percentile(at.y[front.beard], 1)
    hem = tip + (max(tip, _JAW_ANGLE_M) - tip) * smoothstep(25, _EAR_DEGREES, around)
    top = np.interp(around, (20, 45, 58), (-0.09, -0.05, _TOP_M))
    return np.minimum(np.minimum(heights - hem, top - heights), np.radians(reach - around) * 0.08)


def beard(shell: Floats, margin: Floats, sights: Sequence[Sight]) -> Sheet:
    """The part of a `shell` (rows, columns, 3) that the views, front first, show as beard."""
    front, places = sights[0], shell[WINDOW]
    colours = front.colours[front.beard]
    stuff = Stuff(matt_colour(colours), sample_grain(front, front.beard), 0.0015)
    sources = []
    for sight in sights:
        if (layer := sight.matte.beard) is not None:
            # The lips must be free to part, so what grows round them stays on the skin.
            off_lips = 1 - cv2.blur(sight.regions.features, (3, 3))
            layer = np.maximum(layer, sight.cover_layer)  # it runs up into the sideburns
            sources.append(Source(sight, layer * cv2.resize(off_lips, layer.shape)))
    coat = paint(places, margin[WINDOW], stuff, sources)
    # Far from where it is expected, it would be a scrap on the neck.
    near = smoothstep(-0.012, -0.002, margin[WINDOW]) + (abs(BEARINGS[WINDOW[1]]) < 0.6)
    near = np.maximum(near, places[..., 1] > front.eye_level - 0.09)
    opacity = cv2.min(coat.opacity, cv2.resize(to_pixels(near * 255), coat.opacity.shape[::-1]))
    coat = as_albedo(Coat(_without_daylight(coat.colours), opacity), stuff.colour)
    return Sheet.of(places, _with_sideburns(coat, places, margin[WINDOW], front), "Beard")


def _with_sideburns(coat: Coat, places: Floats, margin: Floats, front: Sight) -> Coat:
    """They lie flat, so they are left to the roots, and reach the hair however they were lit."""
    size, around = coat.opacity.shape[::-1], np.degrees(abs(BEARINGS[WINDOW[1]]))
    heights = places[..., 1] - front.eye_level
    full = (margin[:, around > _SIDEBURN_DEGREES[0]] > 0).any()
    strip = smoothstep(*_SIDEBURN_DEGREES, around) * smoothstep(-0.08, -0.06, heights) * full
    strip *= smoothstep(_EAR_DEGREES + 12, _EAR_DEGREES + 2, around)
    roots = cv2.max(coat.opacity, cv2.resize(to_pixels(strip * 255), size))
    standing = cv2.resize(smoothstep(-0.03, -0.075, heights).astype(np.float32), size)
    # Tufts stand out of the roots one by one, so that no edge shows where the volume begins.
    tufts = cv2.cvtColor(combed(0.3).over(*size[::-1]), cv2.COLOR_RGB2GRAY) - 1
    level = cv2.blur(coat.opacity, (9, 9)) * standing / 255
    opacity = to_pixels(255 * (level + _TUFTED * tufts * level * (1 - level)))
    return Coat(coat.colours, opacity, roots)


def _without_daylight(colours: Pixels) -> Pixels:
    """No beard is bluer than grey: that is a window's light on it."""
    red, green, blue = cv2.split(colours)
    return cv2.merge([red, cv2.min(green, red), cv2.min(blue, red)])
