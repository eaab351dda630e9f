"""Where a painted coat of hair or cloth ends: what is done to its opacity after the views' say."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
from scipy.ndimage import maximum_filter

from boothkit.arrays import Floats, smoothstep
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.lattice import BEARINGS, COLUMNS, DOME_ROWS, ROWS, Lattice, closed
from fitting.parts.hair.sheet import CELL, Coat
from fitting.parts.hair.sight import Sight
from fitting.render.colour import to_pixels
from fitting.render.mesh import ALPHA_CUTOFF
from fitting.vision.filters import larger_than, touching

_TEMPLE_DEGREES = (38, 80)
_FOREHEAD = np.radians(35)
_SCRAP_TEXELS = 1500
_FRAY_TEXELS = (6, 11)  # for curls, and for straight hair
_PARTING_ROWS = DOME_ROWS - 2  # above the ears, a hole may be a bald patch or a gap in a fringe


def within(coat: Coat, least: Floats, most: Floats) -> Coat:
    """Its opacity kept between bounds (rows, columns), from 0 to 1."""
    low, high = (
        cv2.resize(to_pixels(closed(b) * 255), coat.opacity.shape[::-1]) for b in (least, most)
    )
    return replace(coat, opacity=cv2.min(cv2.max(coat.opacity, low), high))


def hemmed(coat: Coat) -> Coat:
    """With the smooth edge that cloth has."""
    opacity = cv2.morphologyEx(coat.opacity, cv2.MORPH_OPEN, np.ones((CELL + 7,) * 2, np.uint8))
    return replace(coat, opacity=cv2.blur(opacity, (CELL + 1,) * 2))


def with_temples(coat: Coat, lattice: Lattice, cut: Cut, front: Sight) -> Coat:
    """For temples that only the `front` glances at.

    Short hair is not left floating before a bare one, and hair that is on one goes back to the ear.
    """
    around = np.degrees(abs(BEARINGS))
    bare = smoothstep(0.8, 0.4, front.read(front.cover_layer, lattice.at(lattice.skin)))
    bare *= smoothstep(0, -0.006, cut.margin(lattice)) * smoothstep(24, 34, around) * (around < 90)
    # Beside the eye, it would be the edge of a lens or the shade of a rim.
    bare = np.maximum(
        bare, smoothstep(0.018, 0.008, lattice.heights) * (around > 28) * (around < 58)
    )
    bare *= ~np.array(cut.over_ears)[(BEARINGS > 0).astype(int)] & (not cut.hangs)
    opacity, middle = within(coat, 0 * bare, 1 - bare).opacity, (COLUMNS + 1) * CELL // 2
    start, end = (round(degrees / 360 * COLUMNS * CELL) for degrees in _TEMPLE_DEGREES)
    for way in (1, -1):
        temple = opacity[: DOME_ROWS * CELL, middle + way * start : middle + way * end : way]
        np.maximum.accumulate(temple, axis=1, out=temple)
    return replace(coat, opacity=opacity)


def receded(coat: Coat, lattice: Lattice, radii: Floats) -> Coat:
    """Drawn back where it lies close on the scalp, so that the hairline is the roots' soft one."""
    on_scalp = smoothstep(-0.018, -0.008, lattice.above_hairline)
    close = smoothstep(0.016, 0.008, radii - lattice.skin) * on_scalp
    # A fringe hangs on past where roots can be painted, and would be cut loose.
    hairy = cv2.resize(coat.opacity, (COLUMNS + 1, ROWS), interpolation=cv2.INTER_AREA)[:, :-1] > 30
    fringe = hairy & (lattice.above_hairline < -0.012) & (abs(BEARINGS) < _FOREHEAD)
    close *= ~maximum_filter(fringe, (7, 3))
    share = cv2.resize(np.float32(closed(close)), coat.opacity.shape[::-1])
    inner = cv2.convertScaleAbs(cv2.erode(coat.opacity, None, iterations=3), alpha=0.62)
    opacity = cv2.blendLinear(inner, coat.opacity, share, 1 - share)
    solid = opacity >= ALPHA_CUTOFF
    opacity[solid & ~larger_than(solid, _SCRAP_TEXELS)] = 0
    return replace(coat, opacity=opacity, on_skin=coat.opacity)


def without_holes(coat: Coat, sides_unseen: bool) -> Coat:
    """A glance that slips past hanging hair must not bare the cheek. A profile may show an ear."""
    bare = coat.opacity < ALPHA_CUTOFF
    hem = np.zeros_like(bare)
    hem[-1] = hem[DOME_ROWS * CELL, hem.shape[1] // 2] = True  # and the face, inside a scarf
    holes = bare & ~touching(bare, hem)
    holes[: _PARTING_ROWS * CELL] = False
    if not sides_unseen:
        holes &= ~larger_than(holes, _SCRAP_TEXELS)
    filled = cv2.dilate(holes.view(np.uint8), None, iterations=CELL // 2) * np.uint8(255)
    return replace(coat, opacity=cv2.max(coat.opacity, filled))


def frayed(coat: Coat, straightness: float) -> Coat:
    """Each strand ends a little short of where the coat did."""
    height, width = coat.opacity.shape
    cells = cv2.resize(coat.opacity, (COLUMNS + 1, ROWS), interpolation=cv2.INTER_AREA)
    down, across = (cv2.blur(abs(slope), (3, 3)) for slope in np.gradient(cells.astype(np.float32)))
    # Along an edge that runs with the strands, it would look nibbled.
    hems = smoothstep(0.5, 0.8, down / (down + across + 1))
    lengths = cv2.resize(_strand_lengths(), (width, height)) * cv2.resize(hems, (width, height))
    x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
    y += lengths * float(np.interp(straightness, (0, 1), _FRAY_TEXELS))
    opacity = cv2.remap(coat.opacity, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    return replace(coat, opacity=opacity)


@cache
def _strand_lengths() -> Floats:
    """Noise that changes every few texels across a coat, and slowly down it."""
    noise = np.random.default_rng(0).uniform(-0.2, 1, (ROWS // 2, COLUMNS * CELL // 3))
    return noise.astype(np.float32)
