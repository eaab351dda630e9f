import io
import json

import numpy as np
import pytest
from PIL import Image, ImageOps

from boothkit.errors import InputError
from calibration.board import Board
from calibration.folder import calibrate_folder
from drivers.simulated.booth import true_calibration
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import EMPTY_BOOTH
from tests.support.boards import BOARD, write_calibration_folder

BASELINE_MM = 250.05


@pytest.fixture
def folder(tmp_path):
    return write_calibration_folder(tmp_path / "étalonnage du 3 mai")


def test_the_simulated_booth_is_recovered(folder):
    steps = []
    found = calibrate_folder(folder, BOARD, steps.append).calibration
    true = true_calibration(reduction=4)
    for camera, true_camera in zip(found.cameras, true.cameras, strict=True):
        assert (camera.size, camera.orientation) == (true_camera.size, true_camera.orientation)
        assert camera.focal_px == pytest.approx(true_camera.focal_px, rel=0.001)
        assert camera.centre == pytest.approx(true_camera.centre, abs=3e-4)
        assert found.whites[camera.name] == pytest.approx(true.whites[camera.name], abs=2)
    assert found.depth.floor.up == pytest.approx(true.depth.floor.up, abs=0.002)
    assert found.depth.floor.sensor_height_m == pytest.approx(1.03, abs=0.002)
    assert len(steps) == 17


def test_files_as_people_bring_them_give_the_same_result(folder):
    top = sorted((folder / "top").iterdir())
    upright = [ImageOps.exif_transpose(Image.open(path)) for path in top[:3]]
    stale_tag = Image.Exif()
    stale_tag[0x0112] = 6
    upright[0].save(top[0], quality=98)
    upright[1].save(top[1], quality=98, exif=stale_tag)
    upright[2].save(top[2].with_suffix(".png"))
    top[2].unlink()
    Image.open(io.BytesIO(top[3].read_bytes())).save(top[3], quality=98)  # the tag is lost
    for number, path in enumerate(sorted((folder / "bottom").iterdir()), 9996):
        path.rename(path.with_name(f"IMG_{number % 10000:04}.JPG"))
    for stray in ("top/.DS_Store", "top/._01.jpg", "bottom/IMG_9996.CR2", "notes.txt"):
        (folder / stray).write_bytes(b"\0\1")
    (folder / "holiday").mkdir()
    Image.new("RGB", (64, 48)).save(folder / "holiday/beach.jpeg")
    intrinsics = folder / "depth.json"
    intrinsics.write_bytes(intrinsics.read_text().encode("utf-16"))

    solution = calibrate_folder(folder, BOARD)
    assert solution.report.baseline_mm == pytest.approx(BASELINE_MM, abs=0.1)
    assert (len(solution.report.poses), solution.report.one_camera) == (8, [])
    assert [camera.orientation for camera in solution.calibration.cameras] == [8, 6]
    assert any("holiday" in note for note in solution.report.notes)


def test_photos_that_cannot_be_used_are_named_with_the_reason(folder):
    whole = (folder / "top/01.jpg").read_bytes()
    (folder / "top/01.jpg").write_bytes(whole[: len(whole) // 2])
    Image.new("RGB", (300, 200)).save(folder / "top/thumbnail.jpg")
    (folder / "top/09.jpg").write_bytes(developed(EMPTY_BOOTH, "top", 4))
    unused = calibrate_folder(folder, BOARD).report.unused
    assert "truncated" in unused["top/01.jpg"]
    assert "300x200" in unused["top/thumbnail.jpg"]
    assert "no whole board" in unused["top/09.jpg"]


def test_a_photo_of_the_empty_booth_becomes_the_backdrop(folder):
    (folder / "top/Background.JPG").write_bytes(developed(EMPTY_BOOTH, "top", 4))
    solution = calibrate_folder(folder, BOARD)
    assert solution.calibration.backdrops["top"].has_marks
    assert not solution.report.unused


@pytest.mark.parametrize("given", ["10x7", "8x6"])
def test_a_wrong_board_size_is_told_the_right_one(folder, given):
    with pytest.raises(InputError, match=f"show 9x6 inner corners, not {given}"):
        calibrate_folder(folder, Board.parse(given, 38))


@pytest.mark.parametrize(
    ("size", "square_mm"), [("9", 38), ("2x6", 38), ("9x6", 0.038), ("9x6", np.nan)]
)
def test_impossible_boards_are_refused(size, square_mm):
    with pytest.raises(InputError):
        Board.parse(size, square_mm)


def test_a_board_may_be_named_either_way_round():
    assert Board.parse(" 6 X 9", 38) == BOARD


@pytest.mark.parametrize(
    ("text", "cause"), [("{", "not JSON"), ("[]", "'fx'"), ('{"fx": 365, "fy": 0}', "'fy'")]
)
def test_bad_intrinsics_are_refused(folder, text, cause):
    (folder / "depth.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        calibrate_folder(folder, BOARD)


def test_an_eight_bit_background_is_refused(folder):
    Image.new("L", (512, 424)).save(folder / "background.png")
    with pytest.raises(InputError, match="16-bit"):
        calibrate_folder(folder, BOARD)


def test_the_folder_of_one_camera_is_refused(folder):
    with pytest.raises(InputError, match="for each camera, and has none"):
        calibrate_folder(folder / "top", BOARD)


def test_the_rendered_booth_meets_its_truth(shared):
    folder = shared / "data/booth/calibration"
    truth = json.loads((folder / "truth.json").read_text())
    report = calibrate_folder(folder, BOARD).report
    assert report.baseline_mm == pytest.approx(truth["baseline_mm"], abs=0.3)
    for name, focal_px in truth["focal_px"].items():
        assert report.cameras[name].focal_px == pytest.approx(focal_px, rel=0.003)
    assert report.one_camera == ["09"]
    assert report.rms_px < 0.05


@pytest.mark.parametrize(
    ("case", "square_mm", "baseline_mm"),
    [("chessboard", 25, 82.9), ("faces/calibration", 10, 114.6)],
)
def test_real_cameras_meet_their_known_baselines(shared, case, square_mm, baseline_mm):
    report = calibrate_folder(shared / "data/real" / case, Board.parse("9x6", square_mm)).report
    assert report.baseline_mm == pytest.approx(baseline_mm, rel=0.01)
    assert (report.verdict, report.unused, report.dropped) == ("excellent", {}, {})


def test_five_real_poses_that_all_face_the_cameras_are_refused(shared, tmp_path):
    for photo in (shared / "data/real/faces/calibration").glob("*/0[0-4].jpg"):
        (tmp_path / photo.parent.name).mkdir(exist_ok=True)
        (tmp_path / photo.parent.name / photo.name).symlink_to(photo)
    with pytest.raises(InputError, match="too similar"):
        calibrate_folder(tmp_path, Board.parse("9x6", 10))


def test_part_of_a_real_board_does_not_pass_for_a_smaller_one(shared):
    with pytest.raises(InputError, match="show 9x6"):
        calibrate_folder(shared / "data/real/chessboard", Board.parse("8x6", 25))
