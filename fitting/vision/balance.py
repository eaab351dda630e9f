"""White balance and exposure, made the same for every camera."""

from collections.abc import Sequence

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.render.colour import LUMA, to_pixels
from fitting.render.scene import sample
from fitting.vision import landmarks as marks
from fitting.vision.view import Face

_PAPER = 228.0  # sRGB of white paper, well exposed
_MOST_GAIN = 1.6
_BRIGHTEST_SKIN = 240.0


def _cheek_colour(pixels: Pixels, landmarks: Floats) -> Floats:
    places = landmarks[marks.CHEEKS].reshape(2, -1, 2)
    shares = np.random.default_rng(0).dirichlet(np.ones(places.shape[1]), 100)
    return np.median(sample(pixels, (shares @ places).reshape(-1, 2)), axis=0)


def colour_gains(faces: Sequence[Face], whites: Sequence[Floats | None]) -> Floats:
    """(faces, 3) factors that make the board's white neutral and the cameras agree."""
    gains = np.ones((len(faces), 3))
    for gain, white in zip(gains, whites, strict=True):
        if white is not None:
            gain[:] = np.clip(_PAPER, white @ LUMA, white @ LUMA * _MOST_GAIN) / np.maximum(
                white, 1
            )
    cheeks = np.array([_cheek_colour(face.crop.pixels, face.landmarks) for face in faces]) + 1
    agreed = (cheeks * gains).mean(axis=0)
    # The guest may be better lit than the board was: brighten only as far as skin has room.
    room = max(_BRIGHTEST_SKIN, cheeks.max()) / agreed.max()
    return agreed * min(1, room) / cheeks


def balanced(pixels: Pixels, gain: Floats) -> Pixels:
    return cv2.LUT(pixels, to_pixels(np.arange(256)[:, None, None] * gain))
