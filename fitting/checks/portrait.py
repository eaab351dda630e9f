"""A face redrawn level and at an average adult's size, so that measures are in millimetres.

The scale comes from the face and not from the cameras, so it holds when the calibration does not.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, unit
from fitting.vision import landmarks as marks
from fitting.vision.view import Face

PX_PER_MM = 2
_EYES_APART_MM = 63
_SIZE = (260, 290)  # from the brows to under the mouth
_BETWEEN_EYES = np.array([130, 70])


@dataclass(frozen=True, eq=False)
class Portrait:
    pixels: Pixels
    landmarks: Floats  # (478, 2) in `pixels`

    @classmethod
    def of(cls, face: Face) -> "Portrait":
        right, left = (face.landmarks[lids].mean(axis=0) for lids in marks.EYES)
        # Depth counts too, or a turned head would seem smaller.
        receding = np.ptp([face.landmark_depths[lids].mean() for lids in marks.EYES])
        step = np.hypot(np.linalg.norm(left - right), receding) / _EYES_APART_MM
        cos, sin = unit(left - right)
        source = np.array([[cos, -sin], [sin, cos]]) * step / PX_PER_MM
        origin = (left + right) / 2 - source @ _BETWEEN_EYES
        # Sampled twice as finely and then averaged, since a warp alone would alias.
        fine = cv2.warpAffine(
            face.crop.pixels,
            np.column_stack([source / 2, origin - source @ [0.25, 0.25]]),
            (2 * _SIZE[0], 2 * _SIZE[1]),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        pixels = cv2.resize(fine, _SIZE, interpolation=cv2.INTER_AREA)
        return cls(pixels, (face.landmarks - origin) @ np.linalg.inv(source).T)

    @cached_property
    def grey(self) -> Floats:
        return cv2.cvtColor(self.pixels, cv2.COLOR_RGB2GRAY).astype(np.float32)

    @cached_property
    def on_face(self) -> Pixels:
        """(height, width) one well inside the face's outline."""
        outline = self.landmarks[marks.OVAL]
        outline = outline + 0.15 * (outline.mean(axis=0) - outline)
        return cv2.fillPoly(np.zeros(self.grey.shape, np.uint8), [outline.astype(np.int32)], 1)
