"""ChArUco boards: checkerboards with a marker in each white square, so that a part will do.

Nobody remembers their board's dictionary, marker size or OpenCV version, so all of them are read
from the photograph.
"""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np
from cv2 import aruco
from scipy.spatial.distance import cdist

from boothkit.arrays import Floats, Ints, Mask, Pixels
from calibration.board import CORNERS_RANGE

# Each family's smaller dictionaries are the start of its largest.
_DICTIONARIES = (
    aruco.DICT_4X4_1000,
    aruco.DICT_5X5_1000,
    aruco.DICT_6X6_1000,
    aruco.DICT_7X7_1000,
    aruco.DICT_ARUCO_ORIGINAL,
    aruco.DICT_APRILTAG_36h11,
)
_LEAST_MARKERS = 6
_LEAST_AGREEMENT = 0.8
_UNIT_MARKER = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]], np.float32)
_DIAGONALS = ((1, 1), (1, -1))


@dataclass(frozen=True, eq=False)
class Charuco:
    grid: Floats  # (rows, columns, 2) rough pixels of the corners, NaN where hidden
    margin: float  # from a corner to the nearest marker, as a share of a square


def find_charuco(grey: Pixels) -> Charuco | None:
    """The grid has all of the board's columns, and its rows as far as the last that is seen."""
    detector = aruco.ArucoDetector([aruco.getPredefinedDictionary(d) for d in _DICTIONARIES])
    found, ids, _, families = detector.detectMarkersMultiDict(grey)
    if len(found) < _LEAST_MARKERS:
        return None
    commonest = families.ravel() == np.bincount(families.ravel()).argmax()
    quads, ids = np.reshape(found, (-1, 4, 2))[commonest], ids.ravel()[commonest]
    if len(ids) < _LEAST_MARKERS:
        return None
    planes = np.array([cv2.getPerspectiveTransform(_UNIT_MARKER, quad) for quad in quads])
    centres = planes[:, :2, 2] / planes[:, 2:, 2]
    # (markers, markers, 2): where each sees the others, in its own sides.
    offsets = np.array([_through(np.linalg.inv(plane), centres) for plane in planes])
    nearest = np.linalg.norm(offsets, axis=-1) + np.diag(np.full(len(ids), np.inf))
    square = float(np.median(nearest.min(axis=1))) / np.sqrt(2)  # in marker sides
    first, second = np.nonzero(nearest < 1.2 * np.sqrt(2) * square)
    steps = (offsets[first, second] / square).round()

    def agrees(layout: tuple[int, bool]) -> Mask:
        places = _places(ids, *layout)
        return (places[second] - places[first] == steps).all(axis=1)

    layouts = product(range(CORNERS_RANGE[0] + 1, CORNERS_RANGE[1] + 2), (False, True))
    across, starts_white = layout = max(layouts, key=lambda layout: agrees(layout).sum())
    if square <= 1 or not agrees(layout).mean() >= _LEAST_AGREEMENT:
        return None
    kept = np.unique(first[agrees(layout)])
    places = _places(ids[kept], across, starts_white)
    return Charuco(_corners(places, planes[kept], square, across), (1 - 1 / square) / 2)


def _places(ids: Ints, across: int, starts_white: bool) -> Ints:
    """(n, 2) column and row of each marker's square. Before OpenCV 4.6 some boards began white."""
    pair, within = np.divmod(ids, across)  # any two rows hold `across` markers
    in_first_row = (across + starts_white) // 2
    lower = within >= in_first_row
    column = 2 * (within - lower * in_first_row) + (lower == starts_white)
    return np.column_stack([column, 2 * pair + lower])


def _corners(places: Ints, planes: Floats, square: float, across: int) -> Floats:
    """A corner counts only if both markers that touch it are seen, so nothing hides it."""
    grid = np.full((places[:, 1].max(), across - 1, 2), np.nan)
    for step in np.array(_DIAGONALS):
        for one, other in np.argwhere(cdist(places + step, places) == 0):
            column, row = np.minimum(places[one], places[other])
            reach = step[None] * square / 2
            grid[row, column] = (_through(planes[one], reach) + _through(planes[other], -reach)) / 2
    return grid


def _through(homography: Floats, points: Floats) -> Floats:
    return cv2.perspectiveTransform(points[None].astype(float), homography)[0]
