"""White balance and exposure, made the same for every camera."""

from collections.abc import Sequence

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.render.colour import LUMA
from fitting.render.scene import sample
from fitting.vision import landmarks as marks
from fitting.vision.view import Face

_PAPER = 228.0  # sRGB of white paper, well exposed
_MOST_GAIN = 1.6
_BRIGHTEST_SKIN = 240.0
# A camera that sets its own exposure darkens a white board, so skin this pale gains only a little.
_PALE_SKIN, _SLIGHT_GAIN = 195.0, 1.1
# Logarithmic warmth (red over blue) and greenness, and their ranges under a white light.
_OPPONENTS = np.array([[1, 0, -1], [-0.5, 1, -0.5]])
_SKIN = np.array([[0.2, -0.13], [0.95, 0.04]])
_SCLERA, _USUAL_SCLERA = np.array([[-0.02, -0.08], [0.24, 0.03]]), np.array([0.08, -0.02])


def _cheek_colour(pixels: Pixels, landmarks: Floats) -> Floats:
    places = landmarks[marks.CHEEKS].reshape(2, -1, 2)
    shares = np.random.default_rng(0).dirichlet(np.ones(places.shape[1]), 100)
    return np.median(sample(pixels, (shares @ places).reshape(-1, 2)), axis=0)


def _sclera_colour(pixels: Pixels, landmarks: Floats) -> Floats:
    """The lightest of what lies between the lids, short of the glints."""
    lids = landmarks[np.array(marks.EYES)]
    across = np.linspace(0.25, 0.75, 5)[:, None, None, None]
    places = lids[:, 1:8] * across + lids[:, :8:-1] * (1 - across)
    colours = sample(pixels, places.reshape(-1, 2))
    lightest = colours[np.argsort(colours @ LUMA)][-len(colours) // 4 :]
    return np.median(lightest, axis=0)


def cast_gain(pixels: Pixels, landmarks: Floats) -> Floats:
    """(3,) factors that undo a coloured light, where there is no white card to go by.

    The whites of the eyes tell the cast. Nothing is done while they are as white as eyes usually
    are, and no more than leaves the skin a colour that skin has, so no complexion is normalised.
    """
    sclera = _OPPONENTS @ np.log(_sclera_colour(pixels, landmarks) + 1)
    beyond = abs(sclera - sclera.clip(*_SCLERA)) / np.ptp(_SCLERA, axis=0)
    cast = (sclera - _USUAL_SCLERA) * smoothstep(0, 0.25, beyond.max())
    return _leaving_skin(_cheek_colour(pixels, landmarks) + 1, cast)


def _leaving_skin(skin: Floats, cast: Floats) -> Floats:
    """The gain of unit brightness that undoes `cast` (2,), or the nearest that `skin` allows."""
    seen = _OPPONENTS @ np.log(skin)
    gain = np.exp(np.linalg.pinv(_OPPONENTS) @ ((seen - cast).clip(*_SKIN) - seen))
    return gain / (gain @ LUMA)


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
    agreed *= _leaving_skin(agreed, np.zeros(2))  # the light may have changed since the board
    # The guest may be better lit than the board was: brighten only as far as skin has room.
    ceiling = np.clip(_SLIGHT_GAIN * cheeks.max(), _PALE_SKIN, max(_BRIGHTEST_SKIN, cheeks.max()))
    room = ceiling / agreed.max()
    return agreed * min(1, room) / cheeks


def matching_gain(white: Floats | None, whites: Sequence[Floats | None], gains: Floats) -> Floats:
    """(3,) for a camera that sees no face: its board will match the others' after their `gains`."""
    papers = [own * gain for own, gain in zip(whites, gains, strict=True) if own is not None]
    if white is None or not papers:
        return gains.mean(axis=0)
    return np.mean(papers, axis=0) / np.maximum(white, 1)


def balanced(pixels: Pixels, gain: Floats) -> Pixels:
    return cv2.transform(pixels, np.diag(gain))
