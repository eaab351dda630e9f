"""Recorded people, through the daemon to a subscriber."""

import json
import shutil

import pytest

from tests.support.cli import capturectl
from tests.support.daemon import replay_daemon


def snap(booth, expect=0):
    return json.loads(booth.cli("snap", "--wait", "--json", expect=expect).stdout)


def received(booth, count):
    out = booth.folder / "host"
    capturectl("subscribe", booth.address, "--out", out, "--count", count, timeout=120)
    return {path.parent.name: path.read_bytes() for path in out.glob("*/avatar.glb")}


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
