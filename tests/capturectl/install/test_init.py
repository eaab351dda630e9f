import json
import os
import tomllib
from pathlib import Path

import pytest

from capturectl.config import load_config, parse_config
from capturectl.install.first_config import first_config
from capturectl.install.survey import Attached, Survey, survey
from drivers import Found
from drivers.gphoto.camera import GPhotoCamera
from drivers.kinect.linux import FreenectSensor
from drivers.triggers.evdev_pedal import EvdevPedal
from drivers.uvc.camera import UvcCamera
from tests.released.files import KEYS, missing
from tests.support.cli import capturectl


def test_it_finds_libgphoto2s_virtual_camera_and_never_loses_a_config(tmp_path):
    environment = os.environ | {"VCAMERADIR": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path)}
    environment["XDG_CACHE_HOME"] = str(tmp_path)
    options = {"cwd": tmp_path, "env": environment}
    (tmp_path / "booth.toml").write_text("# mine")
    assert "--force" in capturectl("init", expect=2, **options).stderr

    result = capturectl("init", "--force", "--json", "--data-dir", 'Zoë\'s "data"', **options)
    assert "only one" in json.loads(result.stdout)["problems"][-1]
    assert not missing(json.loads(result.stdout), KEYS["init"])
    assert (tmp_path / "booth.previous.toml").read_text() == "# mine"
    config = load_config(tmp_path / "booth.toml")
    assert config.data_dir == tmp_path / 'Zoë\'s "data"'
    settings = config.cameras["camera-1"].model_extra
    assert settings["serial"] == "0.1" and settings["controls"]["f-number"].startswith("f/")


def test_names_follow_serials_and_one_drivers_failure_hides_nothing(monkeypatch, tmp_path):
    cameras = [
        Found("EOS", {"serial": "02"}),
        Found("EOS", {}, "Held."),
        Found("EOS", {"serial": "01"}),
    ]
    monkeypatch.setattr(GPhotoCamera, "discover", lambda: cameras)
    monkeypatch.setattr(FreenectSensor, "discover", lambda: 1 / 0)
    monkeypatch.setattr(EvdevPedal, "discover", lambda: [Found("Pedal", {"usb_id": "0c45:7403"})])
    found = survey()
    config = parse_config(tomllib.loads(first_config(found, tmp_path)), tmp_path)
    assert [(spec.name, *spec.settings.values()) for spec in config.devices()] == [
        ("camera-1", "01"),
        ("camera-2", "02"),
        ("pedal-1", "0c45:7403"),
    ]
    held, failed = found.problems
    assert held == "Held." and "freenect2 driver could not look" in failed


@pytest.mark.parametrize(("dslrs", "drivers"), [(2, ["gphoto2"] * 2), (0, ["uvc"] * 2)])
def test_webcams_are_used_only_for_want_of_other_cameras(monkeypatch, dslrs, drivers):
    halves = [Found("Stereo", {"device": "/dev/v4l/a", "half": half}) for half in ("left", "right")]
    monkeypatch.setattr(GPhotoCamera, "discover", lambda: [Found("EOS", {"serial": "1"})] * dslrs)
    monkeypatch.setattr(UvcCamera, "discover", lambda: halves)
    assert [camera.driver for camera in survey().of_kind("camera")] == drivers


def test_what_a_device_calls_itself_stays_text():
    settings = {"serial": 'a"\\\n\x7f😀', "controls": {"f-number": "8"}, "sizes": [1, 2.5, True]}
    device = Attached("camera", "camera-1", "gphoto2", "EOS\n[access]\x00", settings)
    tables = tomllib.loads(first_config(Survey([device]), Path("/data")))
    assert tables["cameras"] == {"camera-1": {"driver": "gphoto2", **settings}}
    assert "access" not in tables


def test_the_examples_are_valid_once_uncommented(tmp_path):
    text = first_config(Survey(), tmp_path).replace("# Not found:\n", "")
    head, _, examples = text.partition("# [cameras")
    tables = tomllib.loads(f"{head}[cameras{examples.replace('# ', '')}")
    assert len(parse_config(tables, tmp_path).devices()) == 4
