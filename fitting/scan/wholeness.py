"""Saying why a scan has no face to fit: volumes in particular are often defaced or cropped."""

import cv2
import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError
from fitting.scan.relief import Relief
from fitting.scan.scan import Scan
from fitting.scan.search import usual_landmarks
from fitting.vision import landmarks as marks

_FEATURES = {
    "right eye": np.r_[marks.RIGHT_EYE, marks.RIGHT_BROW],
    "left eye": np.r_[marks.LEFT_EYE, marks.LEFT_BROW],
    "nose": marks.NOSE,
    "mouth": marks.OUTER_LIPS,
}
_WHOLE = 0.8  # of a feature's area
_SUNKEN_M = 0.016  # behind the rig's own surface; the flattest faces come to half of this
_CUT = 0.1  # of a head's surface on one wall of the volume: a neck is less


def no_face(scan: Scan) -> InputError:
    if scan.field_of_view is None:
        return InputError(
            f"No face was found on {scan.label}.",
            "Give a scan of one head that shows both eyes, the nose and the mouth.",
        )
    if np.mean(~scan.is_skin(scan.positions)) > _CUT:
        return _cropped(scan, "face")
    return _defaced(scan, "face")


def check_whole(front: Relief, features: Floats) -> None:
    """Raise unless a volume that lies on the rig's face has every feature."""
    scan = front.scan
    if scan.field_of_view is None:
        return
    for name, landmarks in _FEATURES.items():
        usual, area = usual_landmarks()[landmarks], np.zeros(front.skin.shape, np.uint8)
        outline = front.camera.project(features[landmarks]).round().astype(np.int32)
        cv2.fillConvexPoly(area, cv2.convexHull(outline), 1)
        inside = area > 0
        absent = front.skin[inside].mean() < _WHOLE
        cut = (front.raster.mask & ~front.skin)[inside].mean() > 1 - _WHOLE
        if cut or (absent and not scan.is_skin(usual).all()):
            raise _cropped(scan, name)
        if absent or np.median(usual[:, 2] - features[landmarks, 2]) > _SUNKEN_M:
            raise _defaced(scan, name)


def _cropped(scan: Scan, lost: str) -> InputError:
    return InputError(
        f"{scan.label} is cropped: the {lost} is cut off by the edge of the volume.",
        "Give a volume whose field of view takes in the brows, nose and lips.",
    )


def _defaced(scan: Scan, lost: str) -> InputError:
    return InputError(
        f"{scan.label} has no {lost}: it looks defaced or skull-stripped, as shared volumes are.",
        "Ask for the volume as it was before it was anonymised.",
    )
