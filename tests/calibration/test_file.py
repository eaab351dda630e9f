import json
from dataclasses import replace

import numpy as np
import pytest

from boothkit.errors import InputError
from calibration.file import encode_calibration, load_calibration, previous_path, save_calibration
from drivers.simulated.booth import true_calibration

VERSION_1 = """{"format": "capturectl-calibration", "version": 1,
 "created": "2026-01-01T00:00:00+00:00", "rms_px": 0.2,
 "cameras": [
  {"name": "left", "size": [640, 480], "orientation": 1, "fx": 500, "fy": 501, "cx": 320, "cy": 240,
   "distortion": [-0.2, 0, 0, 0, 0], "rotation": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
   "translation_m": [0, 0, 0], "white": [220, 221, 222], "backdrop_png": null},
  {"name": "right", "size": [640, 480], "orientation": 3, "fx": 500, "fy": 500, "cx": 320,
   "cy": 240, "distortion": [0, 0, 0, 0, 0], "rotation": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
   "translation_m": [-0.1, 0, 0]}],
 "depth": {"fx": 365, "fy": 365, "cx": 256, "cy": 212,
  "floor": {"up": [0, 1, 0], "sensor_height_m": 1.02}}}"""


@pytest.fixture(scope="module")
def calibration():
    return true_calibration(reduction=4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "booth.json"


def test_everything_survives_saving(calibration, path):
    save_calibration(calibration, path)
    loaded = load_calibration(path)
    assert encode_calibration(loaded) == path.read_bytes()
    assert np.array_equal(loaded.depth.background, calibration.depth.background)
    assert np.array_equal(loaded.backdrops["top"].picture, calibration.backdrops["top"].picture)
    assert np.array_equal(loaded.cameras[1].matrix, calibration.cameras[1].matrix)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_however_an_editor_saved_it(path, encoding):
    path.write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    loaded = load_calibration(path)
    assert loaded.cameras[1].centre == pytest.approx([0.1, 0, 0])
    assert loaded.cameras[0].matrix.tolist() == [[500, 0, 320], [0, 501, 240], [0, 0, 1]]
    assert loaded.depth.floor.sensor_height_m == 1.02


def test_the_replaced_file_is_kept(calibration, path):
    path.write_text(VERSION_1)
    save_calibration(calibration, path)
    assert previous_path(path).read_text() == VERSION_1


def test_a_bad_calibration_replaces_nothing(calibration, path):
    first, second = calibration.cameras
    path.write_text(VERSION_1)
    for bad in (
        replace(calibration, rms_px=7.0),
        replace(calibration, cameras=(first,)),
        replace(calibration, cameras=(first, replace(second, matrix=second.matrix * np.nan))),
    ):
        with pytest.raises(InputError):
            save_calibration(bad, path)
    assert [each.read_text() for each in path.parent.iterdir()] == [VERSION_1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VERSION_1[:200], "truncated"),
        (json.dumps({"fx": 365}), "not a calibration file"),
        (VERSION_1.replace('"version": 1', '"version": 3'), "Upgrade"),
        (VERSION_1.replace('"fy": 501', '"fy": -1'), "cameras.0.fy"),
        (VERSION_1.replace("[0, 0, -1]]", "[0, 0, 1]]"), "not a rotation"),
        (VERSION_1.replace('"right"', '"left"'), "same name"),
        (VERSION_1.replace("null", '"AAAA"'), "damaged picture"),
    ],
    ids=range(7),
)
def test_damage_is_named(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        load_calibration(path)
