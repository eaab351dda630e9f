import json
import socket
import subprocess

import pytest

from boothkit.keys import KeyFolder
from calibration.file import save_calibration
from capturectl.config import parse_config
from capturectl.install import kinect_checks
from capturectl.install.checks import examine
from capturectl.install.kinect_checks import examine_for_kinect
from drivers import usb
from drivers.simulated.booth import simulated_config, true_calibration
from drivers.simulated.scene import Scene
from drivers.simulated.stage import Stage
from tests.drivers.fakes.sysfs import Sysfs
from tests.support.cli import capturectl
from tests.support.daemon import REDUCTION, write_toml
from tests.support.ports import free_ports


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "calibration.json"
    save_calibration(true_calibration(REDUCTION), path)
    return path


@pytest.fixture
def tables(tmp_path, calibration):
    return simulated_config(tmp_path / "stage", REDUCTION) | {
        "data_dir": str(tmp_path / "data"),
        "calibration": str(calibration),
        "network": {"port": free_ports()},
    }


def first_check(name, tables, folder):
    """Devices come last, so none is opened."""
    return next(each for each in examine(parse_config(tables, folder)) if each.name == name)


def test_a_sound_booth_passes_and_is_left_untouched(tables, tmp_path):
    result = capturectl(
        "doctor", "--shoot", "--config", write_toml(tmp_path / "booth.toml", tables)
    )
    for name in (
        *("permissions", "calibration", "ports", "camera top", "depth", "trigger pedal"),
        *("skew", "exposure top", "focus bottom", "depth coverage"),
    ):
        assert f"ok       {name}: " in result.stdout
    assert not (tmp_path / "data").exists()


def test_every_fault_is_reported_in_one_run_with_its_remedy(tables, tmp_path):
    Stage(tmp_path / "stage").inject("top", "unplugged")
    del tables["depth"], tables["triggers"]
    (tmp_path / "data").write_text("in the way")
    tables |= {"calibration": "absent.json", "retention": {"min_free_mb": 1e12}}
    path = write_toml(tmp_path / "booth.toml", tables)
    with socket.create_server(("127.0.0.1", tables["network"]["port"] + 2)):
        report = json.loads(capturectl("doctor", "--config", path, "--json", expect=1).stdout)
    failed = {
        each["name"]: each["remedy"] for each in report["checks"] if each["state"] == "failed"
    }
    assert list(failed) == ["permissions", "disk", "calibration", "ports", "camera top"]
    assert all(failed.values()) and report["ok"] is False


def test_a_bad_config_is_a_failed_check(tmp_path):
    path = write_toml(tmp_path / "booth.toml", {"netwrok": {}})
    assert "Did you mean 'network'" in capturectl("doctor", "--config", path, expect=1).stdout


def test_a_calibration_of_other_cameras_fails(tables, tmp_path):
    tables["cameras"]["left"] = tables["cameras"].pop("top")
    check = first_check("calibration", tables, tmp_path)
    assert (
        check.state == "failed" and "bottom, top, but the config has bottom, left" in check.detail
    )


def test_two_cameras_cannot_share_a_serial(tables, tmp_path):
    tables["cameras"] = {name: {"driver": "gphoto2", "serial": "7"} for name in ("a", "b")}
    assert "same serial" in first_check("cameras", tables, tmp_path).detail


def test_listening_beyond_loopback_needs_keys(tables, tmp_path):
    tables["network"]["bind"] = "0.0.0.0"
    assert first_check("access", tables, tmp_path).state == "failed"
    KeyFolder(tmp_path / "data/keys").issue("stage-left")
    assert "open to: stage-left" in first_check("access", tables, tmp_path).detail


def test_a_data_directory_that_others_can_read_is_pointed_out(tables, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data").chmod(0o755)
    assert first_check("permissions", tables, tmp_path).state == "warning"


def test_a_trial_shot_finds_faults_and_its_report_keeps_no_secret(tables, tmp_path):
    stage = Stage(tmp_path / "stage")
    stage.show(Scene(blur_mm=3))
    stage.inject("top", "late")
    tables["console"] = {"token": "a-secret-of-some-length"}
    path = write_toml(tmp_path / "booth.toml", tables)
    capturectl("doctor", "--shoot", "--config", path, "--report", tmp_path / "bug.json", expect=1)
    text = (tmp_path / "bug.json").read_text()
    report = json.loads(text)
    checks = {check["name"]: check for check in report["checks"]}
    failed = {name for name, check in checks.items() if check["state"] == "failed"}
    assert failed == {"skew", "focus top", "focus bottom"}
    assert checks["skew"]["figures"]["skew_ms"] == pytest.approx(100)
    assert checks["timing"]["figures"]["top"] >= 100
    assert checks["depth coverage"]["figures"]["sensor_height_m"] == pytest.approx(1.03, abs=0.01)
    assert "numpy" in report["packages"] and report["devices"][0]["settings"]["stage"] == "(set)"
    assert "a-secret" not in text and len(text) < 20_000


@pytest.mark.parametrize(("limit_mb", "state"), [(16, "failed"), (256, "ok"), (0, "ok")])
def test_a_kinect_needs_usb_memory(tables, tmp_path, monkeypatch, limit_mb, state):
    monkeypatch.setattr(usb, "SYSFS", tmp_path / "sys")
    Sysfs(tmp_path / "sys").limit_usbfs(limit_mb)
    tables["depth"] = {"driver": "freenect2"}
    assert first_check("usb memory", tables, tmp_path).state == state


def test_a_library_that_only_this_shell_can_find_is_pointed_out(tmp_path, monkeypatch):
    subprocess.run(
        ["cc", "-shared", "-xc", "/dev/null", "-o", tmp_path / "libfreenect2.so"], check=True
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    monkeypatch.setattr(kinect_checks, "HIDDEN_FROM_THE_SERVICE", [tmp_path])

    def found_loading(name):
        (tmp_path / "freenect2.py").write_text(f"import ctypes; ctypes.CDLL({name!r})")
        return list(examine_for_kinect())[-1].detail

    assert "only through LD_LIBRARY_PATH" in found_loading("libfreenect2.so")
    assert "service cannot see" in found_loading(str(tmp_path / "libfreenect2.so"))
