"""A take as the operator sees it: each camera's picture with its landmarks."""

import cv2
import numpy as np

from boothkit.arrays import Pixels
from boothkit.photos import encode_jpeg
from fitting.vision import landmarks as marks
from fitting.vision.observations import Observations
from fitting.vision.view import View

_HEIGHT = 540
_INK = (90, 255, 190)
_RINGS = (*marks.EYES, marks.OUTER_LIPS, marks.INNER_LIPS, marks.RIGHT_BROW, marks.LEFT_BROW)
_SUBPIXEL_BITS = 4


def draw_landmarks(observations: Observations) -> bytes:
    """A JPEG of the views side by side: the head, or everything if there is not just one."""
    return encode_jpeg(np.hstack([_draw(view) for view in observations.views]), quality=85)


def _draw(view: View) -> Pixels:
    face = view.face if len(view.face_patches) == 1 else None
    source = (view.overview if face is None else face.crop).pixels
    scale = _HEIGHT / len(source)
    width = round(source.shape[1] * scale)
    picture = cv2.resize(cv2.resize(source, (2 * width, 2 * _HEIGHT)), (width, _HEIGHT))
    if face is None:
        for patch in view.face_patches:
            centre = (patch.centre * scale).astype(int).tolist()
            cv2.circle(picture, centre, int(patch.side * scale / 2.5), _INK, 2, cv2.LINE_AA)
        return picture
    points = (face.landmarks * scale * 2**_SUBPIXEL_BITS).astype(np.int32)
    cv2.polylines(picture, [points[r] for r in _RINGS], True, _INK, 1, cv2.LINE_AA, _SUBPIXEL_BITS)
    for point in points[np.concatenate([marks.NOSE, marks.JAW, marks.PUPILS])].tolist():
        cv2.circle(picture, point, 24, _INK, -1, cv2.LINE_AA, _SUBPIXEL_BITS)
    return picture
