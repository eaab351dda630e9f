import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from capturectl.config import load_config
from capturectl.places import SYSTEM_CONFIG
from drivers import realsense, usb
from drivers.kinect.linux import USB_IDS
from drivers.triggers.input_nodes import KNOWN_PEDALS
from tests.drivers.fakes.sysfs import Sysfs

FOLDER = Path(__file__).parents[2] / "systemd"
UNIT = FOLDER / "capturectl.service"


def run(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture
def unit():
    words = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)$", UNIT.read_text(), re.MULTILINE):
        words[key] += value.split()
    return dict(words)


def test_systemd_accepts_the_unit_without_a_warning():
    result = run("systemd-analyze", "verify", UNIT)
    assert result.returncode == 0 and UNIT.name not in result.stderr, result.stderr


def test_systemd_rates_the_unit_as_hardened():
    result = run("systemd-analyze", "security", "--offline=true", "--threshold=25", UNIT)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_hardening_leaves_the_devices_reachable(unit):
    """tailscale/tailscale#1063 is ProtectClock."""
    assert not {"ProtectClock", "PrivateDevices", "PrivateNetwork", "ProtectProc"} & set(unit)
    assert {"char-usb_device", "char-input", "char-ttyUSB", "char-ttyACM"} < set(
        unit["DeviceAllow"]
    )
    assert {"AF_UNIX", "AF_INET", "AF_NETLINK"} < set(unit["RestrictAddressFamilies"])
    assert f"XDG_CONFIG_HOME=/var/cache/{unit['CacheDirectory'][0]}" in unit["Environment"]


def test_it_is_watched_and_restarted_for_ever(unit):
    assert (unit["Type"], unit["Restart"]) == (["notify"], ["always"])
    assert unit["StartLimitIntervalSec"] == ["0"] and int(unit["WatchdogSec"][0]) > 0


def test_the_sample_config_is_valid_and_agrees_with_the_unit(unit):
    config = load_config(FOLDER / "booth.toml")
    assert config.data_dir == Path("/var/lib", *unit["StateDirectory"])
    assert unit["ExecStart"][-1] == str(SYSTEM_CONFIG)


def test_sysusers_makes_the_units_user(unit, tmp_path):
    (tmp_path / "etc").mkdir()
    result = run(
        "systemd-sysusers", "--dry-run", f"--root={tmp_path}", FOLDER / "capturectl.sysusers"
    )
    assert result.returncode == 0 and f"Creating user '{unit['User'][0]}'" in result.stderr


def test_the_udev_rules_cover_every_device_that_the_drivers_know(unit):
    rules = (FOLDER / "70-capturectl.rules").read_text()
    grant = f'GROUP="{unit["Group"][0]}", MODE="0660"'
    ids = re.findall(rf'idVendor}}=="(\w+)".*idProduct}}=="([\w|]+)", {grant}', rules)
    granted = {f"{vendor}:{each}" for vendor, products in ids for each in products.split("|")}
    assert granted >= {*KNOWN_PEDALS, *USB_IDS, *realsense.USB_IDS}
    assert re.search(f'SUBSYSTEM=="video4linux".*{grant}', rules)
    assert "char-video4linux" in unit["DeviceAllow"]


def test_tmpfiles_raises_the_usb_memory_to_what_the_doctor_wants(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "SYSFS", tmp_path / "sys")
    Sysfs(tmp_path / "sys").limit_usbfs(16)
    assert "capturectl.tmpfiles" in usb.usbfs_advice()
    run("systemd-tmpfiles", "--create", f"--root={tmp_path}", FOLDER / "capturectl.tmpfiles")
    assert usb.usbfs_memory_mb() == 256 and not usb.usbfs_advice()
