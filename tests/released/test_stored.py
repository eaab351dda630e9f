"""Whatever the release stored opens whole, with no daemon."""

import json
from pathlib import Path

import numpy as np
import pytest

from animation import Listener, Performer
from calibration.file import load_calibration, save_calibration
from tests.released.files import (
    HELD,
    PUBLISHED,
    TAKES,
    as_released,
    missing,
    old_avatar,
    printed,
)
from tests.support.cli import capturectl

AVATAR_KEYS = """
    version id height_m eye_height_m ipd_mm method look detail body timings_s.total
    face.measured_fraction face.view_agreement face.sway_mm
"""
TIMELINE_KEYS = """
    version duration_s glb wav words.text words.start_s words.end_s
    phonemes.name phonemes.language phonemes.start_s phonemes.end_s
    gestures.name gestures.hand gestures.start_s gestures.peak_s gestures.release_s gestures.end_s
    gestures.suggested expressions.name expressions.intensity expressions.start_s
    expressions.end_s expressions.suggested
"""


def test_the_store_lists_exports_and_forgets(old):
    config = ("--config", old / "booth.toml")
    assert as_released(printed("list", *config)["takes"], TAKES) == TAKES

    capturectl("export", PUBLISHED["id"], "--out", old / "again", *config)
    for before in old_avatar(old).parent.iterdir():
        after = old / "again" / PUBLISHED["id"] / before.name
        if before.suffix == ".json":
            released = json.loads(before.read_bytes())
            assert as_released(json.loads(after.read_bytes()), released) == released
        else:
            assert after.read_bytes() == before.read_bytes()

    assert printed("forget", PUBLISHED["id"], *config)["forgotten"] == [PUBLISHED["id"]]
    kept = [path for path in (old / "data").rglob("*") if path.is_file()]
    assert not [path for path in kept if PUBLISHED["name"].encode() in path.read_bytes()]


def test_an_old_snapshot_is_refitted_with_its_own_choices(old):
    take = printed("refit", PUBLISHED["id"], "--data-dir", old / "data")
    assert (take["state"], take["revision"]) == ("published", 2)
    assert as_released(take["options"], PUBLISHED["options"]) == PUBLISHED["options"]
    assert not missing(take, " ".join(PUBLISHED))
    assert not missing(take["metadata"], AVATAR_KEYS)
    assert not missing(take["metadata"]["body"], " ".join(PUBLISHED["metadata"]["body"]))
    assert take["metadata"]["ipd_mm"] == pytest.approx(PUBLISHED["metadata"]["ipd_mm"], abs=1)
    assert HELD["options"]["misted_visor"]
    assert printed("refit", HELD["id"], "--data-dir", old / "data")["options"]["misted_visor"]


def test_the_calibration_loses_nothing_on_its_way_through(unpacked, tmp_path):
    save_calibration(load_calibration(unpacked / "calibration.json"), tmp_path / "again.json")
    released = json.loads((unpacked / "calibration.json").read_bytes())
    again = as_released(json.loads((tmp_path / "again.json").read_bytes()), released)
    assert again | {"version": 1} == released


def test_the_keys_are_listed(old):
    host = json.loads((old / "headset.key").read_bytes())
    keys = printed("keys", "list", "--data-dir", old / "data")
    assert keys["server_key"] == host["server_key"]
    assert keys["allowed"] == {"headset": host["public_key"]}


def test_an_old_avatar_speaks_an_old_script(unpacked, tmp_path):
    script = ("--script", unpacked / "script.xml")
    timeline = printed("speak", old_avatar(unpacked), *script, "--out", tmp_path)
    assert not missing(timeline, TIMELINE_KEYS)
    assert "".join(word["text"] for word in timeline["words"]) == "HelloWelcome你好"
    assert ("wave", "left") in [(each["name"], each["hand"]) for each in timeline["gestures"]]
    assert ("happy", 0.8) in [(each["name"], each["intensity"]) for each in timeline["expressions"]]
    assert b'"Speech"' in Path(timeline["glb"]).read_bytes()


def test_a_program_animates_an_old_avatar(unpacked):
    performer = Performer(old_avatar(unpacked).read_bytes())
    performance = performer.perform("Ah, father", suggest=False, seed=1)
    assert performer.glb(performance)[:4] == b"glTF"
    assert performance.timeline()["duration_s"] > 0.5
    wav = performance.wav()
    listener, samples = (
        Listener(int.from_bytes(wav[24:28], "little")),
        np.frombuffer(wav[44:], "<i2"),
    )
    mouths = [listener.hear(chunk / 32768) for chunk in np.array_split(samples, 40)]
    assert max(mouth["viseme_aa"] for mouth in mouths) > 0.3


def test_old_points_are_used(unpacked, tmp_path):
    photographs = (unpacked / "photographs" / f"{view}.jpg" for view in ("front", "profile"))
    options = ("--points", unpacked / "points.json", "--detail", "low", "--out", tmp_path)
    facts = printed("adapt", *photographs, *options)
    assert not missing(facts, "notes face.adaptation face.profile face.scale")
    given, used = (json.loads((at / "points.json").read_bytes()) for at in (unpacked, tmp_path))
    assert as_released(used["front"], given["front"]) == given["front"]
