"""Recorded people, through the daemon to a subscriber."""

import json
import shutil

import pytest

from calibration.file import save_calibration
from drivers.simulated.booth import true_calibration
from drivers.simulated.scene import Scene
from drivers.simulated.studio import write_snapshot
from tests.support.cli import capturectl
from tests.support.daemon import REDUCTION, replay_daemon


def snap(booth, expect=0):
    return json.loads(booth.cli("snap", "--wait", "--json", expect=expect).stdout)


def received(booth, count):
    out = booth.folder / "host"
    capturectl("subscribe", booth.address, "--out", out, "--count", count, timeout=120)
    return {path.parent.name: path.read_bytes() for path in out.glob("*/avatar.glb")}


def test_photos_under_the_cameras_own_file_names_find_their_cameras(tmp_path):
    save_calibration(true_calibration(REDUCTION), tmp_path / "booth.json")
    namings = [("top", "bottom"), ("IMG_0041", "IMG_0042"), ("IMG_0042", "IMG_0041")]
    folders = [tmp_path / f"take {number}" for number in range(len(namings))]
    for folder, (top, bottom) in zip(folders, namings, strict=True):
        folder.mkdir()
        write_snapshot(Scene(), folder, REDUCTION)
        (folder / "top.jpg").rename(folder / f"{top}.JPG")
        (folder / "bottom.jpg").rename(folder / f"{bottom}.JPG")
    with replay_daemon(tmp_path, tmp_path / "booth.json", *folders) as booth:
        named, *unnamed = (snap(booth)["metadata"] for _ in folders)
    assert [each["ipd_mm"] for each in unnamed] == [named["ipd_mm"]] * 2


def test_a_real_face_without_depth(shared, faces_calibration, tmp_path):
    faces = shared / "data/real/faces"
    with replay_daemon(tmp_path, faces_calibration, faces / "smile", faces / "neutral") as booth:
        assert "not_neutral" in [advice["code"] for advice in snap(booth, expect=3)["retake"]]
        take = snap(booth)
        assert 60 < take["metadata"]["ipd_mm"] < 66
        assert received(booth, 1)[take["id"]].startswith(b"glTF")


def test_each_rendered_guest_in_turn(shared, booth_calibration, tmp_path):
    data = shared / "data/booth"
    cases = [data / f"s{number:02}" for number in range(1, 10)]
    headshot = tmp_path / "no depth"
    shutil.copytree(cases[0], headshot, ignore=shutil.ignore_patterns("depth.png"))
    headshot.chmod(0o700)
    with replay_daemon(tmp_path, booth_calibration, *cases, headshot) as booth:
        takes = [booth.snap() for _ in range(len(cases) + 1)]
        assert [take["state"] for take in takes] == ["published"] * len(takes)
        assert set(received(booth, len(takes))) == {take["id"] for take in takes}
    for case, take in zip(cases, takes, strict=False):
        truth = json.loads((case / "truth.json").read_text())
        assert take["metadata"]["height_m"] == pytest.approx(truth["height_m"], abs=0.04), case
