"""`capturectl fit` and `preset`, on the simulated guest, who needs no outside data."""

import json
import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

from boothkit.errors import InputError
from boothkit.photos import Photo, encode_jpeg, encode_png
from calibration.file import save_calibration
from drivers.simulated.booth import true_calibration
from drivers.simulated.scene import Guest, Scene
from drivers.simulated.studio import write_snapshot
from fitting.export.reader import read_glb
from fitting.sources.booth.fitter import Fitter
from fitting.sources.scan.files import read_scan
from fitting.vision.snapshot import Snapshot
from tests.support.cli import capturectl
from tests.support.gltf import assert_valid

REDUCTION = 4


@pytest.fixture
def snapshot(tmp_path):
    folder = tmp_path / "la séance"
    folder.mkdir()
    write_snapshot(Scene(), folder, REDUCTION)
    return folder


@pytest.fixture
def fit(snapshot, tmp_path):
    save_calibration(true_calibration(REDUCTION), tmp_path / "booth.json")

    def fit(*arguments, expect=0):
        where = ("--calibration", tmp_path / "booth.json", "--out", tmp_path / "out")
        result = capturectl("fit", snapshot, *where, "--json", *arguments, expect=expect)
        return result.stderr.splitlines()[-1] if expect == 2 else json.loads(result.stdout)

    return fit


@pytest.mark.parametrize("method", ["dense", "landmarks"])
def test_it_writes_the_contracted_files(fit, tmp_path, method):
    printed, out = fit("--method", method), tmp_path / "out"
    assert printed == json.loads((out / "avatar.json").read_text())
    assert printed.keys() >= {"version", "id", "height_m", "ipd_mm", "timings_s"}
    assert printed["method"] == method
    assert printed["height_m"] == pytest.approx(Guest().height_m, abs=0.02)
    assert_valid((out / "avatar.glb").read_bytes())
    assert (out / "avatar.vrm").read_bytes() == (out / "avatar.glb").read_bytes()
    assert cv2.imread(str(out / "preview.png")).std() > 20


def test_files_as_people_bring_them_give_the_same_avatar(fit, snapshot):
    clean = fit()
    upright = Photo.read(snapshot / "top.jpg").decode()
    (snapshot / "top.jpg").unlink()
    (snapshot / "Top.PNG").write_bytes(encode_png(upright))
    (snapshot / "bottom.jpg").rename(snapshot / "bottom.JPEG")
    for stray in (".DS_Store", "bottom.CR2", "._Top.PNG"):
        (snapshot / stray).write_bytes(b"stray")
    brought = fit()
    assert brought["ipd_mm"] == pytest.approx(clean["ipd_mm"], abs=0.2)
    assert brought["height_m"] == clean["height_m"]


def test_without_depth_the_head_is_put_on_a_default_body(fit, snapshot):
    (snapshot / "depth.png").unlink()
    tall, short = fit("--height", 1.95), fit("--height", 1.5)
    assert (tall["height_m"], short["height_m"]) == (1.95, 1.5)
    assert tall["body"]["source"] == "preset"
    crown_to_eyes = [found["height_m"] - found["eye_height_m"] for found in (tall, short)]
    assert crown_to_eyes[0] == pytest.approx(crown_to_eyes[1], abs=0.0005)


def test_a_retake_writes_nothing_and_only_a_face_can_be_forced(fit, snapshot, tmp_path):
    write_snapshot(Scene(guests=()), snapshot, REDUCTION)
    assert [advice["code"] for advice in fit("--force", expect=3)["retake"]] == ["no_face"]
    write_snapshot(Scene(guests=(Guest(blink=1, skin=1),)), snapshot, REDUCTION)
    assert [advice["code"] for advice in fit(expect=3)["retake"]] == ["eyes_closed"]
    assert not (tmp_path / "out").exists()
    assert fit("--force")["method"] == "dense"


def test_bad_input_gets_one_line_with_its_cause(fit, snapshot):
    assert "from 1.0 to 2.3" in fit("--height", 180, expect=2)
    whole = (snapshot / "top.jpg").read_bytes()
    (snapshot / "top.jpg").write_bytes(whole[: len(whole) // 2])
    assert "top.jpg is truncated" in fit(expect=2)
    (snapshot / "top.jpg").write_bytes(encode_jpeg(np.zeros((100, 100, 3), np.uint8)))
    assert "top.jpg is 100x100 px" in fit(expect=2)
    cv2.imwrite(str(snapshot / "depth.png"), np.zeros((424, 512), np.uint8))
    assert "depth.png is not 16-bit" in fit(expect=2)
    shutil.rmtree(snapshot)
    assert "Cannot read the folder" in fit(expect=2)


def test_a_featureless_view_falls_back_to_the_landmarks_head(snapshot):
    fitter = Fitter(true_calibration(REDUCTION))
    seen = fitter.observe(Snapshot.read(snapshot, ["bottom", "top"]))
    first, second = seen.views
    blank = replace(second.face.crop, pixels=np.full_like(second.face.crop.pixels, 150))
    blind = replace(seen, views=(first, replace(second, face=replace(second.face, crop=blank))))
    found = fitter.fit(blind, "blind").metadata
    assert found["face"]["measured_fraction"] < 0.05
    assert found["ipd_mm"] == pytest.approx(fitter.fit(seen, "seen").metadata["ipd_mm"], abs=1.5)


def test_behind_a_misted_visor_is_nobodys_face(fit, tmp_path):
    def head(folder):
        skin, _, eyes = read_glb((folder / "avatar.glb").read_bytes()).parts["Head"]
        face = skin.mesh.positions[skin.mesh.positions[:, 1] > eyes.mesh.positions[0, 1] - 0.05]
        return face - eyes.mesh.positions.mean(axis=0), skin.mesh.material.texture

    look = ("--look", "astronaut", "--misted-visor")
    capturectl("preset", "--out", tmp_path / "preset", *look)
    nobodys_shape, nobodys_texture = head(tmp_path / "preset")

    clear = fit("--look", "astronaut")
    assert not np.array_equal(head(tmp_path / "out")[1], nobodys_texture)
    assert read_scan(tmp_path / "out").coloured

    misted = fit(*look)
    shape, texture = head(tmp_path / "out")
    assert np.array_equal(texture, nobodys_texture)
    assert np.median(KDTree(nobodys_shape).query(shape)[0]) < 0.0001
    assert (misted["height_m"], misted["ipd_mm"]) == (clear["height_m"], clear["ipd_mm"])
    with pytest.raises(InputError, match="without a misted visor"):
        read_scan(tmp_path / "out")


def test_a_preset_needs_no_photographs(tmp_path):
    look = ("--look", "astronaut", "--misted-visor", "--height", 1.6)
    found = json.loads(capturectl("preset", "--out", tmp_path, *look, "--json").stdout)
    assert (found["method"], found["look"], found["height_m"]) == ("preset", "astronaut", 1.6)
    assert_valid((tmp_path / "avatar.glb").read_bytes())
