from dataclasses import replace

import cv2
import numpy as np
import pytest
from cv2 import aruco

from boothkit.photos import Photo
from calibration.board import Board
from calibration.corners import Miss, find_board
from calibration.solver import solve
from calibration.summary import as_html
from tests.support.boards import BOARD, STACKED, albums, board_poses

SQUARE_PX = 120
VIEW = np.array([[0.55, -0.12, 170], [0.1, 0.52, 40], [1e-4, -6e-5, 1]])


def photographed(squares, dictionary, marker=0.75, legacy=False, width=1100):
    """OpenCV's own drawing of a board in perspective, and where its corners are."""
    board = aruco.CharucoBoard(squares, 1, marker, aruco.getPredefinedDictionary(dictionary))
    board.setLegacyPattern(legacy)
    drawn = cv2.GaussianBlur(board.generateImage([n * SQUARE_PX for n in squares]), (0, 0), 1.5)
    grey = cv2.warpPerspective(drawn, VIEW, (width, 900), borderValue=255) * 0.8 + 15
    corners = board.getChessboardCorners()[None, :, :2] * SQUARE_PX - 0.5
    photo = Photo.of(np.dstack([grey.astype(np.uint8)] * 3), "it")
    return photo, cv2.perspectiveTransform(corners, VIEW).reshape(squares[1] - 1, -1, 2)


@pytest.mark.parametrize(
    ("squares", "dictionary", "options"),
    [
        ((10, 7), aruco.DICT_4X4_50, {}),
        ((11, 8), aruco.DICT_5X5_100, {"legacy": True}),
        ((12, 8), aruco.DICT_4X4_250, {"legacy": True, "width": 640}),
        ((5, 7), aruco.DICT_6X6_250, {"marker": 0.6}),
    ],
)
def test_any_dictionary_and_layout_is_read_whole_or_in_part(squares, dictionary, options):
    photo, true = photographed(squares, dictionary, **options)
    board = Board.parse(f"{squares[0] - 1}x{squares[1] - 1}", 30)
    found = find_board(photo, board)
    true = (true if squares[0] > squares[1] else np.rot90(true)).reshape(-1, 2)
    seen = np.isfinite(found.corners[:, 0])
    assert seen[true[:, 0] < photo.size[0] - 90].all()
    assert np.abs(found.corners - true)[seen].max() < 0.15
    assert found.white == pytest.approx([219] * 3, abs=8)


def test_counting_squares_instead_of_corners_is_corrected():
    photo, _ = photographed((10, 7), aruco.DICT_4X4_50)
    assert find_board(photo, Board.parse("10x7", 30)) == Miss((9, 6))


def test_parts_of_a_board_calibrate():
    found = albums(STACKED, board_poses(8))
    for album in found:
        for index, (name, sighting) in enumerate(album.sightings.items()):
            hidden = np.arange(54)[:, None] % 9 < index % 4
            album.sightings[name] = replace(
                sighting, corners=np.where(hidden, np.nan, sighting.corners)
            )
    solution = solve(BOARD, found)
    assert solution.report.baseline_mm == pytest.approx(250, abs=0.4)
    assert "nan" not in as_html(solution) + str(solution.report.as_json())
