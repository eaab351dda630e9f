"""Saying why a scan has no face to fit: volumes in particular are often defaced or cropped."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask
from boothkit.errors import InputError
from fitting.sources.scan.relief import Relief
from fitting.sources.scan.scan import Scan
from fitting.sources.scan.search import FLATTEST_NOSE_M, Placement, usual_landmarks
from fitting.vision import landmarks as marks

_FEATURES = {
    "right eye": np.r_[marks.RIGHT_EYE, marks.RIGHT_BROW],
    "left eye": np.r_[marks.LEFT_EYE, marks.LEFT_BROW],
    "nose": marks.NOSE,
    "mouth": marks.OUTER_LIPS,
}
_WHOLE = 0.8  # of a feature's area
_SUNKEN_M = 0.016  # behind the rig's own surface
_FAINTEST_LIPS_M = 0.00022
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


def check_whole(front: Relief, features: Floats) -> list[str]:
    """Notes on a scan that lies on the rig's face. A volume must have every feature."""
    scan, notes = front.scan, []
    column, row = front.camera.project(usual_landmarks()[marks.CHIN] + [0, 0.008, 0]).astype(int)
    if not front.skin[row, column]:
        cause = "volume is cropped" if scan.field_of_view else "scan ends"
        notes.append(f"The {cause} above the chin, so the chin is a guess.")
    if scan.field_of_view is None:
        return notes

    for name, landmarks in _FEATURES.items():
        usual, inside = usual_landmarks()[landmarks], _area(front, features[landmarks])
        absent = front.skin[inside].mean() < _WHOLE
        cut = (front.raster.mask & ~front.skin)[inside].mean() > 1 - _WHOLE
        if cut or (absent and not scan.is_skin(usual).all()):
            raise _cropped(scan, name)
        if absent or np.median(usual[:, 2] - features[landmarks, 2]) > _SUNKEN_M:
            raise _defaced(scan, name)
    if Placement.of(features).nose_m < FLATTEST_NOSE_M:
        raise _defaced(scan, "nose")
    fine, broad = (cv2.GaussianBlur(front.depth, (0, 0), blur) for blur in (2, 6))
    if np.median(abs(fine - broad)[_area(front, features[marks.OUTER_LIPS])]) < _FAINTEST_LIPS_M:
        notes.append("The lips hardly show: the volume may have been defaced by blurring.")
    return notes


def _area(front: Relief, places: Floats) -> Mask:
    outline = cv2.convexHull(front.camera.project(places).round().astype(np.int32))
    return cv2.fillConvexPoly(np.zeros(front.skin.shape, np.uint8), outline, 1) > 0


def _cropped(scan: Scan, lost: str) -> InputError:
    return InputError(
        f"{scan.label} is cropped: the {lost} is cut off by the edge of the volume.",
        "Give a volume whose field of view takes in the brows, nose and lips.",
    )


def _defaced(scan: Scan, lost: str) -> InputError:
    return InputError(
        f"{scan.label} has no {lost}: it looks defaced or skull-stripped, as shared volumes are.",
        "Ask for the volume as it was before it was anonymised or cropped.",
    )
