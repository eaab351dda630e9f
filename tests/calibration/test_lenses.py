from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from calibration.album import Album
from calibration.camera import triangulate
from calibration.corners import Sighting
from calibration.doubt import face_errors_mm
from calibration.file import decode_calibration, encode_calibration
from calibration.solver import solve
from tests.support.boards import BOARD, MARK, STACKED, albums, board_poses

SIZE = (1280, 960)


def wide_albums(project, widest_deg):
    """Two cameras 120 mm apart, with boards all over the view. The lens is OpenCV's, not ours."""
    random = np.random.default_rng(0)
    aims = random.uniform(-1, 1, (14, 2)) * [widest_deg, 0.6 * widest_deg]
    tilts = Rotation.from_euler("xy", random.uniform(-30, 30, (14, 2)), degrees=True).as_matrix()
    boards = BOARD.points @ tilts + [0, 0, 0.5]
    boards = boards @ Rotation.from_euler("yx", aims, degrees=True).as_matrix()
    found = []
    for name, x in (("left", -0.06), ("right", 0.06)):
        seen = project((boards - [x, 0, 0]).reshape(-1, 1, 3))[0].reshape(14, -1, 2)
        seen += random.normal(0, 0.15, seen.shape)
        sightings = {str(n): Sighting(corners, np.ones(3)) for n, corners in enumerate(seen)}
        found.append(Album(name, SIZE, 1, sightings))
    return found


def lens(function, fx, fy, cx, distortion):
    matrix = np.array([[fx, 0, cx], [0, fy, 470], [0, 0, 1]], float)
    return lambda points: function(points, np.zeros(3), np.zeros(3), matrix, np.array(distortion))


def test_a_fisheye_is_recognised_solved_and_saved():
    fisheye = lens(cv2.fisheye.projectPoints, 400, 400, 650, [-0.02, 0.01, -0.004, 0.0005])
    solution = solve(BOARD, wide_albums(fisheye, 55))
    saved = encode_calibration(solution.calibration)
    assert b'"version": 2' in saved  # an older release must not take it for a standard lens
    camera = decode_calibration(saved, "it").cameras[0]
    assert (camera.lens, solution.report.dropped) == ("fisheye", {})
    assert camera.focal_px == pytest.approx(400, rel=0.002)
    assert solution.report.baseline_mm == pytest.approx(120, rel=0.002)
    pixels = np.array([[150.0, 470], [650, 470], [1000, 800]])
    assert camera.project(camera.rays(pixels)) == pytest.approx(pixels, abs=0.01)


@pytest.mark.parametrize(("fy", "cx"), [(700, 640), (525, 640), (700, 900)])
def test_a_wide_picture_stays_standard_even_if_resized_or_cropped(fy, cx):
    standard = lens(cv2.projectPoints, 700, fy, cx, [-0.1, 0.02, 0, 0, 0])
    solution = solve(BOARD, wide_albums(standard, 20))
    camera = solution.calibration.cameras[0]
    assert b'"version": 1' in encode_calibration(solution.calibration)
    assert camera.matrix[[0, 1, 0], [0, 1, 2]] == pytest.approx([700, fy, cx], rel=0.004)
    assert any("not square" in note for note in solution.report.notes) == (fy != 700)


def test_the_doubt_in_millimetres_covers_the_real_error_without_dwarfing_it():
    face = MARK + np.random.default_rng(0).uniform(-0.08, 0.08, (50, 3))
    pixels = [camera.project(face) for camera in STACKED]
    shares = []
    for seed in range(3):
        cameras = [replace(camera, name=f"{camera.name}{seed}") for camera in STACKED]
        solution = solve(BOARD, albums(cameras, board_poses(8, 20, seed), noise_px=0.3))
        errors = face_errors_mm(triangulate(solution.calibration.cameras, pixels), face)
        doubt = solution.report.doubt
        shares.append(np.abs(errors) / [doubt.face_mm, doubt.distance_mm])
    # This noise is independent from corner to corner, which the doubt does not count on.
    assert (np.max(shares, axis=0) < 2).all()
    assert (np.max(shares, axis=0) > 0.1).all()
