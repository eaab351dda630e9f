import cv2
import numpy as np
import pytest

from boothkit.errors import InputError
from calibration.board import Board
from calibration.folder import calibrate_folder
from calibration.layouts import find_layout


def layout_of(folder, patterns, *strays):
    for name in [*(each.format(n) for each in patterns for n in range(1, 13)), *strays]:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    return find_layout(folder, lambda first, second: False)


@pytest.mark.parametrize(
    ("patterns", "cameras"),
    [
        ("left{}.jpg right{}.jpg", "left right"),
        ("Left_{:02}.png Right_{:02}.png", "left right"),
        ("{}_L.png {}_R.png", "left right"),
        ("imageL{}.bmp imageR{}.bmp", "left right"),
        ("cam0_{:03}.tif cam1_{:03}.tif cam2_{:03}.tif", "cam0 cam1 cam2"),
        ("2024_{}-0.tiff 2024_{}-1.tiff", "cam0 cam1"),
        ("top_a_{}.jpg low_b_{}.jpg", "low top"),
        ("pose{}/top.jpg pose{}/low.jpg", "low top"),
        ("imgs/left{}.jpg imgs/right{}.jpg", "left right"),
        ("left/left{}.jpg right/right{}.jpg", "left right"),
    ],
)
def test_cameras_and_poses_are_read_from_the_names(tmp_path, patterns, cameras):
    layout = layout_of(tmp_path, patterns.split(), "background.png")
    assert (sorted(layout.cameras), layout.unused) == (cameras.split(), {})
    first, *others = ({shot.pose for shot in shots} for shots in layout.cameras.values())
    assert len(first) == 12
    assert all(poses == first for poses in others)


def test_a_stray_is_named_and_a_backdrop_is_known(tmp_path):
    layout = layout_of(tmp_path, ["l{}.jpg", "r{}.jpg"], "board.png", "background_L.jpg")
    assert list(layout.unused) == ["board.png"]
    assert layout.cameras["left"][0].pose == "background"


def test_names_that_can_be_read_two_ways_are_refused(tmp_path):
    patterns = [f"{side}_{kind}_{{}}.png" for side in ("left", "right") for kind in ("raw", "rect")]
    with pytest.raises(InputError, match="could be left/right or raw/rect"):
        layout_of(tmp_path, patterns)


def test_an_hour_is_not_a_camera(tmp_path):
    with pytest.raises(InputError, match="tell two cameras apart"):
        layout_of(tmp_path, ["IMG_13_5{}.jpg", "IMG_14_0{}.jpg"])


def test_frames_that_hold_both_views_are_split(shared, tmp_path):
    for left in (shared / "data/real/chessboard/left").iterdir():
        views = [cv2.imread(path) for path in (left, left.parent.parent / "right" / left.name)]
        cv2.imwrite(tmp_path / f"frame{left.stem}.bmp", np.hstack(views))
    solution = calibrate_folder(tmp_path, Board.parse("9x6", 25))
    assert solution.report.baseline_mm == pytest.approx(82.9, rel=0.01)
    assert solution.calibration.cameras[1].centre[0] > 0


@pytest.mark.parametrize(
    ("case", "board", "baseline_mm", "warning"),
    [
        ("one-folder", ("9x6", 24.23), 93.88, None),
        ("tall-pixels", ("9x6", 24.23), 93.68, "not square"),
        ("slight-tilt", ("7x6", 60.5), 80.17, "known only to"),
    ],
)
def test_public_sets_are_solved_as_they_come(shared, case, board, baseline_mm, warning):
    report = calibrate_folder(shared / "data/real/boards" / case, Board.parse(*board)).report
    assert report.baseline_mm == pytest.approx(baseline_mm, rel=0.01)
    assert warning in " ".join(report.notes) if warning else not report.notes
