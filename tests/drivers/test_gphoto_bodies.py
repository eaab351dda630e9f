"""The settings of 86 real bodies, from libgphoto2's camera dumps, behind the fake library."""

import gzip
import json
import sys

import pytest

from drivers import DeviceSpec, Shot
from drivers.gphoto.camera import GPhotoCamera
from tests.drivers.fakes import canon


@pytest.fixture
def attach(shared, sysfs, monkeypatch, tmp_path):
    """Attaches each body that has a control in turn, and gives its name, itself and its config."""
    dumps = json.loads(gzip.decompress((shared / "data/cameras.json.gz").read_bytes()))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))

    def each(having=None):
        for address, (name, dump) in enumerate(dumps.items(), start=2):
            if having is None or having in dump:
                body = canon.dumped_body(dump, "1", f"usb:001,{address:03}")
                sysfs.plug("1-1", "04a9:0001", address, serial="7654321")
                monkeypatch.setitem(sys.modules, "gphoto2", canon.library(body))
                [found] = GPhotoCamera.discover()
                assert not found.problem, name
                yield name, body, found.settings

    return each


def camera(settings, **more):
    return DeviceSpec("camera", "top", "gphoto2", {**settings, **more}).build()


def test_every_body_opens_with_the_controls_that_init_writes(attach):
    opened, with_format = 0, 0
    for name, body, settings in attach():
        controls = settings.get("controls", {})
        with camera(settings):
            assert controls.items() <= body.values.items(), name
        formats = [controls[key] for key in ("imageformat", "imagequality") if key in controls]
        assert not any("RAW" in each or "NEF" in each for each in formats), name
        opened, with_format = opened + 1, with_format + bool(formats)
    assert opened == 86 and with_format >= 70


@pytest.mark.parametrize(
    ("keep_on_card", "words"),
    [
        (False, {"Internal RAM", "interner Speicher", "sdram"}),
        (True, {"Memory card", "Speicherkarte", "card+sdram"}),
    ],
)
def test_the_target_is_named_in_each_bodys_own_words(attach, keep_on_card, words):
    """pibooth/pibooth#233"""
    targets = set()
    for _, body, settings in attach(having="capturetarget"):
        with camera(settings, keep_on_card=keep_on_card):
            targets.add(body.values["capturetarget"])
    assert targets == words


def test_every_remote_release_fires_once_and_lets_go_of_both_stages(attach):
    fired = 0
    for name, body, settings in attach(having="eosremoterelease"):
        with camera(settings, release="eos-remote") as device:
            body.values["imageformat"] = "L"
            device.capture(Shot.soon(0, lead_s=0))
        assert (len(body.taken), body.button_down) == (1, 0), name
        fired += 1
    assert fired == 35


def test_numbers_are_understood_with_commas_and_as_ranges(attach):
    wanted = {"nikon-d750": "f/5,6", "sony-a6400": pytest.approx(5.6)}
    for name, body, settings in attach(having="f-number"):
        if name in wanted:
            with camera(settings, controls={"aperture": "5.6"}):
                assert body.values["f-number"] == wanted.pop(name)
    assert not wanted
