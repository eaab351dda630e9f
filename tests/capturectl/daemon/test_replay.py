"""Recorded people, through the daemon to a subscriber, by the documented commands alone."""

import json
import shutil

import pytest

from tests.support.cli import capturectl
from tests.support.daemon import replay_daemon


def calibrated(folder, square_mm, out):
    capturectl(
        "calibrate", "--from", folder, "--board", "9x6", "--square-mm", square_mm, "--out", out
    )
    return out


def snap(booth, expect=0):
    return json.loads(booth.cli("snap", "--wait", "--json", expect=expect).stdout)


def received(booth, count):
    out = booth.folder / "host"
    capturectl("subscribe", booth.address, "--out", out, "--count", count, timeout=120)
    return {path.parent.name: path.read_bytes() for path in out.glob("*/avatar.glb")}


def test_a_real_face_without_depth(shared, tmp_path):
    faces = shared / "data/real/faces"
    calibration = calibrated(faces / "calibration", 10, tmp_path / "calibration.json")
    with replay_daemon(tmp_path, calibration, faces / "smile", faces / "neutral") as booth:
        assert "not_neutral" in [advice["code"] for advice in snap(booth, expect=3)["retake"]]
        take = snap(booth)
        assert 60 < take["metadata"]["ipd_mm"] < 66
        assert received(booth, 1)[take["id"]].startswith(b"glTF")


def test_each_rendered_guest_in_turn(shared, tmp_path):
    data = shared / "data/booth"
    cases = [data / f"s{number:02}" for number in range(1, 10)]
    headshot = tmp_path / "no depth"
    shutil.copytree(cases[0], headshot, ignore=shutil.ignore_patterns("depth.png"))
    headshot.chmod(0o700)
    calibration = calibrated(data / "calibration", 38, tmp_path / "calibration.json")
    with replay_daemon(tmp_path, calibration, *cases, headshot) as booth:
        takes = [booth.snap() for _ in range(len(cases) + 1)]
        assert [take["state"] for take in takes] == ["published"] * len(takes)
        assert set(received(booth, len(takes))) == {take["id"] for take in takes}
    for case, take in zip(cases, takes, strict=False):
        truth = json.loads((case / "truth.json").read_text())
        assert take["metadata"]["height_m"] == pytest.approx(truth["height_m"], abs=0.04), case
