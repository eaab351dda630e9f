"""The colour of what the person wears."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Floats
from fitting.render.colour import DEFAULT_SHIRT, difference, weighted_median
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.vision.view import Picture

# In metres from between the eyes: the shoulders and upper chest, and the backdrop above them.
_PLACES = np.mgrid[-0.16:0.161:0.01, -0.36:-0.119:0.01, -0.05:-0.04:1].reshape(3, -1).T
_CHEST = _PLACES[(_PLACES[:, 1] < -0.22) | (np.abs(_PLACES[:, 0]) > 0.065)]
_BACKDROP = np.mgrid[-0.2:0.21:0.4, -0.08:0.05:0.01, -0.05:-0.04:1].reshape(3, -1).T


def shirt_colour(pictures: Sequence[Picture], skin: Floats) -> Floats:
    """From true-colour pictures whose cameras are in the rig's frame."""
    colours, backdrop = (_colours_at(pictures, places) for places in (_CHEST, _BACKDROP))
    colours = colours[:: 1 + len(colours) // 300]
    # Skin and backdrop count for little rather than nothing: a shirt may be either colour.
    weights = np.ones(len(colours))
    for other in (skin, *([np.median(backdrop, axis=0)] if len(backdrop) else [])):
        weights *= np.clip(difference(colours, other) ** 2, 0.05, 1)
    if len(colours) < 10:
        return np.array(DEFAULT_SHIRT, float)
    return commonest(colours, weights)


def commonest(colours: Floats, weights: Floats) -> Floats:
    """(3,) the colour that most of `colours` (n, 3) are shades of, at their median lightness."""
    alike = difference(colours[:, None], colours) < 1
    return weighted_median(colours, weights * alike[(alike @ weights).argmax()])


def _colours_at(pictures: Sequence[Picture], places: Floats) -> Floats:
    found = []
    for picture in pictures:
        pixels = picture.camera.project(load_anatomy().eye_level + places)
        in_frame = ((pixels >= 0) & (pixels < picture.camera.size)).all(axis=1)
        found.append(sample(picture.pixels, pixels[in_frame]))
    return np.concatenate(found).astype(np.float32)
