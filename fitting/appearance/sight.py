"""A picture made ready to paint a head from."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from calibration.camera import Camera
from fitting.appearance.colour import LUMA, to_pixels
from fitting.render.scene import sample
from fitting.vision import landmarks as marks
from fitting.vision.matte import Matte
from fitting.vision.view import Face

_PAPER = 228.0  # sRGB of white paper, well exposed
_MOST_GAIN = 1.6
_BRIGHTEST_SKIN = 240.0


@dataclass(frozen=True, eq=False)
class Sight:
    pixels: Pixels  # in true colour
    camera: Camera  # in the rig's frame, where it sees the upright head
    matte: Matte
    landmarks: Floats | None  # (478, 2) pixels; None where the face is not seen from the front

    def colours(self, pixels: Floats) -> Floats:
        """(..., 3) at `pixels` (..., 2)."""
        found = sample(self.pixels, pixels.reshape(-1, 2))
        return found.reshape(*pixels.shape[:-1], 3).astype(np.float32)

    def skin(self) -> Floats:
        assert self.landmarks is not None
        return cheek_colour(self.pixels, self.landmarks)


def most_frontal(sights: Sequence[Sight], head_centre: Floats) -> Sight:
    def frontality(sight: Sight) -> float:
        towards = sight.camera.centre - head_centre
        return float(towards[2] / np.linalg.norm(towards))

    return max(sights, key=frontality)


def cheek_colour(pixels: Pixels, landmarks: Floats) -> Floats:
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
    cheeks = np.array([cheek_colour(face.crop.pixels, face.landmarks) for face in faces]) + 1
    agreed = (cheeks * gains).mean(axis=0)
    # The guest may be better lit than the board was: brighten only as far as skin has room.
    room = max(_BRIGHTEST_SKIN, cheeks.max()) / agreed.max()
    return agreed * min(1, room) / cheeks


def balanced(pixels: Pixels, gain: Floats) -> Pixels:
    return cv2.LUT(pixels, to_pixels(np.arange(256)[:, None, None] * gain))
