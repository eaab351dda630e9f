import json
from contextlib import contextmanager
from pathlib import Path

import pytest

from drivers import DeviceSpec
from drivers.registry import load_driver
from drivers.testing import CameraContract
from tests.drivers.bridges import with_python_path
from tests.drivers.fakes.pictures import picture
from tests.released.files import KEYS, missing
from tests.support.cli import capturectl


class TestNewest(CameraContract):
    @pytest.fixture
    def spec(self, plugin_site, monkeypatch, tmp_path):
        monkeypatch.syspath_prepend(plugin_site)
        (tmp_path / "share").mkdir()
        (tmp_path / "share/1.jpg").write_bytes(picture())
        return DeviceSpec("camera", "top", "newest", {"folder": "share"}, tmp_path)

    @pytest.fixture
    def unplug(self, tmp_path):
        @contextmanager
        def unmounted():
            away = (tmp_path / "share").rename(tmp_path / "away")
            yield
            away.rename(tmp_path / "share")

        return unmounted


def test_plugins_are_listed_beside_the_built_in_drivers_even_if_one_is_broken(plugin_site):
    environment = with_python_path(plugin_site)
    listed = json.loads(capturectl("drivers", "--json", env=environment).stdout)["drivers"]
    assert not missing([each for each in listed if each["settings"]], KEYS["drivers"])
    cameras = {each["name"]: each for each in listed if each["kind"] == "camera"}
    assert set(cameras) >= {"broken", "gphoto2", "newest", "remote", "replay", "simulated"}
    assert "cannot be loaded" in cameras["broken"]["problem"]
    assert cameras["newest"]["package"] == "capturectl-newest"
    settings = capturectl("drivers", "newest", env=environment).stdout
    assert "folder           required" in settings
    assert "Did you mean 'gphoto2'" in capturectl("drivers", "gphoto", expect=2).stderr


def test_a_plugin_keeps_its_name_against_a_built_in_namesake(plugin_site, monkeypatch):
    monkeypatch.syspath_prepend(plugin_site)
    assert load_driver("camera", "hotfolder").__name__ == "NewestCamera"


def test_the_manual_shows_this_very_plugin(plugin_site):
    manual = Path(__file__).parents[2] / "docs/drivers.md"
    assert (plugin_site / "capturectl_newest.py").read_text() in manual.read_text()
