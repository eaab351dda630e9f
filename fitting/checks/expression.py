"""Measures of the eyes, the brows and the mouth."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.checks.portrait import PX_PER_MM, Portrait
from fitting.vision import landmarks as marks

_IRIS_MM = (7, 3)  # the part of an iris that even a narrow eye shows
_TO_WHITE_MM = 8
_SEARCH_MM = (6, 3)
_EYE_CORNERS, _INNER_BROWS = np.array([133, 362, 33, 263]), np.array([55, 285, 107, 336])
_GLABELLA_MM, _GLABELLA_RISE_MM = (28, 12), 17  # above the eyes, and so above a spectacle bridge
_FURROW_MM = 5  # no wider, and no shorter


def lid_gap_mm(portrait: Portrait, lids: Ints) -> float:
    return _gap_mm(portrait.landmarks[lids])


def lip_gap_mm(portrait: Portrait) -> float:
    return _gap_mm(portrait.landmarks[marks.INNER_LIPS])


def iris_contrast(portrait: Portrait, lids: Ints) -> float:
    """How much darker the likeliest iris is than what lies on both sides of it, from 0 to 1.

    A closed lid is skin from corner to corner, and its lashes are dark from corner to corner, so
    neither has a dark middle. Being a ratio, this does not depend on skin tone or exposure.
    """
    (search_x, search_y), aside = np.multiply(_SEARCH_MM, PX_PER_MM), _TO_WHITE_MM * PX_PER_MM
    margin = 4 * PX_PER_MM
    size = (2 * (search_x + aside + margin) + 1, 2 * (search_y + margin) + 1)
    eye = cv2.getRectSubPix(portrait.grey, size, portrait.landmarks[lids].mean(axis=0).tolist())
    # Closing removes thin dark lines, such as lashes; opening first removes highlights.
    eye = cv2.morphologyEx(eye, cv2.MORPH_OPEN, np.ones((3, 2 * PX_PER_MM + 1), np.uint8))
    eye = cv2.morphologyEx(eye, cv2.MORPH_CLOSE, np.ones((_IRIS_MM[1] * PX_PER_MM, 1), np.uint8))
    iris, white = (
        cv2.blur(eye, (width * PX_PER_MM + 1, 3))[margin:-margin, margin:-margin]
        for width in (_IRIS_MM[0], 2)
    )
    dimmer_white = np.minimum(white[:, : -2 * aside], white[:, 2 * aside :])
    return float((1 - (iris[:, aside:-aside] + 1) / (dimmer_white + 1)).max())


def brow_height_mm(portrait: Portrait) -> float:
    """Of the brows' inner ends above the corners of the eyes."""
    heights = portrait.landmarks[:, 1] / PX_PER_MM
    return float(heights[_EYE_CORNERS].mean() - heights[_INNER_BROWS].mean())


def furrow_depth(portrait: Portrait) -> float:
    """How much darker than the skin beside it the deepest upright line between the brows is.

    It is a logarithmic ratio, and so does not depend on skin tone or exposure.
    """
    middle = portrait.landmarks[_EYE_CORNERS[:2]].mean(axis=0) - [0, _GLABELLA_RISE_MM * PX_PER_MM]
    size, width = np.multiply(_GLABELLA_MM, PX_PER_MM).tolist(), _FURROW_MM * PX_PER_MM
    skin = np.log(cv2.getRectSubPix(portrait.grey, size, middle.tolist()) + 8)
    skin = cv2.GaussianBlur(cv2.blur(skin, (1, width + 1)), (0, 0), 0.8)
    lines = cv2.morphologyEx(skin, cv2.MORPH_BLACKHAT, np.ones((1, width + 1), np.uint8))
    return float(lines[:, width:-width].mean(axis=0).max())


def mouth_shape(landmarks: Floats) -> tuple[float, float]:
    """The mouth's width, and its corners' lift above its middle, in distances between the eyes.

    `landmarks` (478, 3) are in the head's own frame.
    """
    right, left = (landmarks[lids].mean(axis=0) for lids in marks.EYES)
    corners, middle = landmarks[marks.OUTER_LIPS[[0, 10]]], landmarks[marks.INNER_LIPS[[5, 15]]]
    width, lift = np.ptp(corners[:, 0]), (corners - middle)[:, 1].mean()
    return float(width / (left - right)[0]), float(lift / (left - right)[0])


def _gap_mm(ring: Floats) -> float:
    """Across the middle of a ring of landmarks (n, 2)."""
    middle = len(ring) // 4 + np.arange(-1, 2)
    return float((ring[middle] - ring[-middle])[:, 1].mean() / PX_PER_MM)
