"""From hair as it was photographed towards its albedo, so that a host does not light it twice."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.hair.sheet import CELL, Coat
from fitting.render.colour import LUMA, to_pixels

_DYED = to_pixels(255 * smoothstep(70, 130, np.arange(256.0)))  # by the green or blue level
_OWN_RANGE = 1.8  # roots, grey and dye are up to this much darker or lighter than the rest
_EVENED, _GAINS = 0.7, (0.6, 2.2)  # of what is beyond that, which is shadow or sheen
_SHEEN, _SHEEN_ABOVE = 0.65, (2.2, 25)  # what goes of the white in a glint, over so much
_DARKEST, _MOST_LIFT = 34, 1.5  # sRGB: even black hair gives back this much
_UNITY = 64  # a gain of one, as a byte


def as_albedo(coat: Coat, colour: Floats) -> Coat:
    """For hair that is typically of this `colour` (3,)."""
    usual = float(colour @ LUMA) + 1
    colours = _without_sheen(_in_white_light(coat.colours), usual)
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    cells = cv2.resize(grey, None, fx=1 / CELL, fy=1 / CELL, interpolation=cv2.INTER_AREA)
    broad = cv2.GaussianBlur(cells.astype(np.float32), (0, 0), 1) + 1
    gains = ((broad.clip(usual / _OWN_RANGE, usual * _OWN_RANGE) / broad) ** _EVENED).clip(*_GAINS)
    gains *= np.clip(_DARKEST / usual, 1, _MOST_LIFT)
    levels = cv2.resize(cv2.merge([to_pixels(gains * _UNITY)] * 3), grey.shape[::-1])
    return replace(coat, colours=cv2.multiply(colours, levels, scale=1 / _UNITY))


def _in_white_light(colours: Pixels) -> Pixels:
    """Dark hair is hardly bluer than grey. More is a window's light on it, and dye is lighter."""
    red, green, blue = cv2.split(colours)
    dyed = cv2.LUT(cv2.max(green, blue), _DYED)
    most = cv2.max(cv2.convertScaleAbs(red, alpha=1.2, beta=2), dyed)
    return cv2.merge([red, cv2.min(green, most), cv2.min(blue, most)])


def _without_sheen(colours: Pixels, usual: float) -> Pixels:
    """A glint adds the lamp's white to every channel."""
    red, green, blue = cv2.split(colours)
    excess = to_pixels(_SHEEN * (np.arange(256) - np.polyval(_SHEEN_ABOVE, usual)))
    white = cv2.LUT(cv2.min(red, cv2.min(green, blue)), excess)
    return cv2.subtract(colours, cv2.merge([white] * 3))
