import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from boothkit.errors import InputError
from boothkit.photos import encode_jpeg
from calibration.file import decode_calibration, encode_calibration
from calibration.sensor_files import read_sensor
from drivers.simulated.booth import true_calibration
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import EMPTY_BOOTH, Scene

TURN = Rotation.from_rotvec([0.01, -0.02, 0.03]).as_matrix().round(4)
COLOUR = {"width": 64, "height": 48, "fx": 50, "fy": 51, "cx": 31, "cy": 24}
COLOUR |= {"rotation": TURN.tolist(), "translation_m": [0.052, 0.001, 0]}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "depth.json").write_text('{"fx": 365, "fy": 365, "cx": 256, "cy": 212}')
    (tmp_path / "depth-colour.json").write_text(json.dumps(COLOUR), "utf-16")
    plate = np.full((48, 64, 3), (200, 90, 30), np.uint8)
    (tmp_path / "background-colour.jpg").write_bytes(encode_jpeg(plate))
    return tmp_path


def test_the_colour_camera_and_the_plates_survive_saving(folder):
    sensor = replace(read_sensor(folder)[0], mark_m=(0.1, -1, -2))
    calibration = replace(true_calibration(reduction=4), depth=sensor)
    loaded = decode_calibration(encode_calibration(calibration), "saved")
    assert loaded.depth.mark_m == (0.1, -1, -2)
    x, y, z = TURN @ [0.3, -0.4, 2] + COLOUR["translation_m"]
    pixel = loaded.depth.colour.camera.project(np.array([0.3, 0.4, -2]))
    assert pixel == pytest.approx([50 * x / z + 31, 51 * y / z + 24])
    assert loaded.depth.colour.plate.decode()[9, 9] == pytest.approx([200, 90, 30], abs=3)
    backdrop = loaded.backdrops["top"]
    grey = backdrop.colours(backdrop.picture.shape[::-1]) @ [0.299, 0.587, 0.114]
    assert np.abs(grey - backdrop.picture).mean() < 1.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"translation_m": [52, 0, 0]}, "in metres"),
        ({"rotation": (-TURN).tolist()}, "not a rotation"),
        ({"width": 1920}, "64x48"),
        ({"fx": None}, "fx"),
    ],
)
def test_a_wrong_registration_is_named(folder, change, cause):
    (folder / "depth-colour.json").write_text(json.dumps(COLOUR | change))
    with pytest.raises(InputError, match=cause):
        read_sensor(folder)


def test_the_mark_is_where_someone_stands(folder):
    for name in ("background.png", "mark.png"):
        (folder / name).write_bytes(developed(EMPTY_BOOTH, "depth", 4))
    assert "shows nobody" in read_sensor(folder)[1][0]
    (folder / "mark.png").write_bytes(developed(Scene(), "depth", 4))
    assert read_sensor(folder)[0].mark_m[2] == pytest.approx(-2, abs=0.1)


def test_a_plate_that_cannot_be_used_is_mentioned(folder):
    (folder / "depth-colour.json").unlink()
    sensor, notes = read_sensor(folder)
    assert sensor.colour is None
    assert "background-colour.jpg was ignored" in notes[-1]
