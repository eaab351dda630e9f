"""The colour of what the person wears."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Floats
from fitting.appearance.colour import difference, weighted_median
from fitting.face.anatomy import load_anatomy
from fitting.render.scene import sample
from fitting.vision.view import Picture

DEFAULT_SHIRT = np.array([58.0, 110.0, 165.0])

# The upper chest, in metres from between the eyes.
_CHEST = np.mgrid[-0.11:0.111:0.01, -0.36:-0.179:0.01, -0.03:-0.02:1].reshape(3, -1).T


def shirt_colour(pictures: Sequence[Picture], skin: Floats) -> Floats:
    """From true-colour pictures whose cameras are in the rig's frame."""
    found = []
    for picture in pictures:
        pixels = picture.camera.project(load_anatomy().eye_level + _CHEST)
        in_frame = ((pixels >= 0) & (pixels < picture.camera.size)).all(axis=1)
        found.append(sample(picture.pixels, pixels[in_frame]))
    colours = np.concatenate(found).astype(np.float32)
    if len(colours) < 10:
        return DEFAULT_SHIRT
    # Skin at an open neck counts for little, yet a shirt may be the colour of skin.
    colours = colours[:: 1 + len(colours) // 300]
    weights = np.clip(difference(colours, skin) ** 2, 0.05, 1)
    alike = np.linalg.norm(colours[:, None] - colours, axis=2) < 45
    return weighted_median(colours, weights * alike[(alike @ weights).argmax()])
