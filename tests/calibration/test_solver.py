from dataclasses import replace

import numpy as np
import pytest

from boothkit.errors import InputError
from calibration.board import Board
from calibration.camera import triangulate
from calibration.solver import solve
from tests.support.boards import BOARD, STACKED, album, albums, board_poses, camera_at, sightings

BOTTOM, TOP = STACKED
LAYOUTS = {
    "stacked": STACKED,
    "side by side": (camera_at("a", (0, 0, 0)), camera_at("b", (-0.8, 0, -0.1))),
    "one upside down": (camera_at("a", (0, 0, 0)), camera_at("b", (0.3, 0, 0), roll_deg=180)),
    "three": (*STACKED, camera_at("wing", (0.5, 0.1, 0), roll_deg=90, focal=9000.0)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_is_recovered_whichever_way_up_the_corners_are_listed(layout):
    cameras = LAYOUTS[layout]
    solution = solve(BOARD, albums(cameras, board_poses()))
    assert not solution.report.dropped
    assert solution.report.rms_px == pytest.approx(0.1 * np.sqrt(2), rel=0.1)
    for found, true in zip(solution.calibration.cameras, cameras, strict=True):
        assert found.focal_px == pytest.approx(true.focal_px, rel=0.003)
        assert np.linalg.norm(found.centre) == pytest.approx(np.linalg.norm(true.centre), abs=3e-4)


@pytest.mark.parametrize("size", ["8x6", "6x6"])
def test_boards_whose_pattern_is_symmetric(size):
    board = Board.parse(size, 38)
    poses = board_poses(points=board.points)
    report = solve(board, albums(STACKED, poses, board=board)).report
    assert (report.baseline_mm, report.dropped) == (pytest.approx(250, abs=0.3), {})


def test_rays_meet_over_the_whole_picture_even_where_the_board_never_went():
    cameras = solve(BOARD, albums(STACKED, board_poses(), noise_px=0.15)).calibration.cameras
    random = np.random.default_rng(0)
    pixels = random.uniform((0, 0), BOTTOM.size, (2000, 2))
    points = BOTTOM.rays(pixels) * random.uniform(1.9, 2.1, (2000, 1))
    met = triangulate(cameras, [pixels, TOP.project(points)])
    misses_px = np.linalg.norm(cameras[0].project(met) - pixels, axis=1)
    assert np.percentile(misses_px, 95) < 0.2


def test_a_bowed_and_stretched_print_does_not_bend_the_cameras():
    points = BOARD.points * [1.002, 1 / 1.002, 1]
    points[:, 2] = 0.04 * points[:, 0] ** 2  # a millimetre at the ends
    report = solve(BOARD, albums(STACKED, board_poses(points=points))).report
    assert report.rms_px < 0.16
    assert report.baseline_mm == pytest.approx(250, abs=0.3)


def test_a_board_that_moved_between_the_shutters_is_dropped_and_named():
    poses = board_poses()
    moved = poses.copy()
    moved[3, :, 0] += 0.0005
    moved[8] = board_poses(seed=1)[0]
    found = [album(BOTTOM, sightings(BOTTOM, poses)), album(TOP, sightings(TOP, moved))]
    report = solve(BOARD, found).report
    assert set(report.dropped) == {"03", "08"}
    assert report.baseline_mm == pytest.approx(250, abs=0.3)


def test_a_pose_that_one_camera_saw_still_serves_its_lens():
    bottom, top = (sightings(camera, board_poses()) for camera in STACKED)
    del bottom["02"], top["05"]
    report = solve(BOARD, [album(BOTTOM, bottom), album(TOP, top)]).report
    assert sorted(report.one_camera) == ["02", "05"]
    assert [len(camera.corners) for camera in report.cameras.values()] == [13, 13]


@pytest.mark.parametrize("first_number", [2, 7731])
def test_photos_are_paired_by_geometry_when_each_camera_numbers_its_own(first_number):
    bottom, top = (sightings(camera, board_poses()) for camera in STACKED)
    del top["04"]
    bottom = {f"IMG_{n:04}": seen for n, seen in enumerate(bottom.values())}
    top = {f"IMG_{n:04}": seen for n, seen in enumerate(top.values(), first_number)}
    report = solve(BOARD, [album(BOTTOM, bottom), album(TOP, top)]).report
    assert report.one_camera == ["IMG_0004"]
    assert f"IMG_0005+IMG_{first_number + 4:04}" in report.poses
    assert report.baseline_mm == pytest.approx(250, abs=0.3)


@pytest.mark.parametrize(
    ("poses", "cause"),
    [
        (board_poses(3), "Too few poses"),
        (board_poses(tilt_deg=0), "too similar"),
        (board_poses(tilt_deg=2), "too similar"),
        (board_poses(1).repeat(10, axis=0), "too similar"),
        (board_poses(3).repeat(4, axis=0), "too similar"),
    ],
    ids=[
        "three",
        "all facing the cameras",
        "hardly tilted",
        "one pose ten times",
        "three repeated",
    ],
)
def test_poses_that_cannot_calibrate_are_refused(poses, cause):
    with pytest.raises(InputError, match=cause):
        solve(BOARD, albums(STACKED, poses))


def test_cameras_that_saw_different_poses_are_refused():
    found = [album(each, sightings(each, board_poses(seed=n))) for n, each in enumerate(STACKED)]
    with pytest.raises(InputError, match=r"same poses|Too few poses"):
        solve(BOARD, found)


def test_a_result_with_several_pixels_of_error_is_refused():
    with pytest.raises(InputError, match="disagree by"):
        solve(BOARD, albums(STACKED, board_poses(), noise_px=2.5))


def test_the_verdict_follows_the_error():
    report = solve(BOARD, albums(STACKED, board_poses())).report
    verdicts = [replace(report, rms_px=error).verdict for error in (0.2, 0.7, 1.5)]
    assert verdicts == ["excellent", "good", "usable"]
