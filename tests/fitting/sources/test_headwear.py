"""Hair, headwear and beards on people who owe nothing to our own rig."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial import KDTree

from calibration.file import load_calibration
from fitting.options import FitOptions
from fitting.render.colour import LUMA
from fitting.render.mesh import Material
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.sources.booth.fitter import Fitter
from fitting.vision.snapshot import Snapshot
from tests.support.cli import capturectl
from tests.support.hair import opaque_points


def _avatars(calibration, folder):
    fitter = Fitter(load_calibration(calibration))
    cameras = [camera.name for camera in fitter.calibration.cameras]

    @cache
    def avatar(case, turned=False, **choices):
        snapshot = Snapshot.read(folder / case, cameras)
        snapshot = snapshot if turned else replace(snapshot, turnaround=None)
        return fitter.fit(fitter.observe(snapshot), case, FitOptions(**choices))

    return avatar


@pytest.fixture(scope="module")
def guest(shared, booth_calibration):
    return _avatars(booth_calibration, shared / "data/guests")


@pytest.fixture(scope="module")
def real(shared, tmp_path_factory):
    folder, out = shared / "data/real/webcam", tmp_path_factory.mktemp("webcam") / "rig.json"
    board = ("--board", "9x7", "--square-mm", 20)
    capturectl("calibrate", "--from", folder / "calibration", *board, "--out", out)
    return _avatars(out, folder)


def hair(avatar):
    """(n, 3) from between the eyes."""
    return opaque_points(avatar.model.parts["Hair"][0].mesh) - avatar.model.between_eyes


def bare_share(avatar, yaw_deg, offset, span_m):
    """How much skin shows in a square that is `offset` from between the eyes."""
    model = avatar.model
    skin = model.parts["Head"][0].mesh
    marked = replace(skin, material=Material(colour=(0, 255, 0)))
    camera = orbit(model.between_eyes + offset, span_m, (48, 48), yaw_deg=yaw_deg, distance_m=2)
    picture = render([marked, model.parts["Hair"][0].mesh], camera, samples=1, shading=0)
    return (picture == (0, 255, 0)).all(axis=2).mean()


@pytest.mark.parametrize("case", ["g01", "g05", "g06"])
def test_a_scarf_or_long_hair_bares_no_ear_and_no_nape(guest, case):
    for yaw_deg in (90, 180, 270):
        assert bare_share(guest(case), yaw_deg, [0, -0.035, -0.085], 0.08) == 0


def test_hair_that_hangs_before_the_cheeks_has_no_hole_beside_them(guest):
    for yaw_deg in (90, 270):
        assert bare_share(guest("g01"), yaw_deg, [0, -0.04, -0.04], 0.05) == 0


def test_hair_ends_where_it_did_and_not_down_the_chest(guest):
    ahead = hair(guest("g01"))[hair(guest("g01"))[:, 2] > -0.06]
    assert ahead[:, 1].min() > -0.21


def test_a_scarf_covers_the_throat_and_leaves_the_face(guest):
    assert bare_share(guest("g05"), 0, [0, -0.14, -0.04], 0.025) == 0
    assert bare_share(guest("g05"), 0, [0, -0.04, 0], 0.07) > 0.9


def test_a_cap_has_a_peak_and_a_knitted_hat_has_none(guest):
    assert hair(guest("g10"))[:, 2].max() > 0.07
    assert hair(guest("g07"))[:, 2].max() < 0.045


def test_a_hat_does_not_lower_the_eyes(guest, shared):
    truth = json.loads((shared / "data/guests/g07/truth.json").read_text())
    assert guest("g07").metadata["eye_height_m"] == pytest.approx(truth["eye_height_m"], abs=0.012)


def test_the_turnaround_shows_a_ponytail(guest):
    assert hair(guest("g08"))[:, 1].min() > -0.1
    assert hair(guest("g08", turned=True))[:, 1].min() < -0.15
    assert "HairBack" in {spring.name for spring in guest("g08", turned=True).model.bones.springs}


def test_a_real_beard_stands_off_the_jaw_and_opens_with_it(real):
    model = real("beard").model
    skin = model.parts["Head"][0]
    (beard,) = (s for s in model.parts["Head"] if s.mesh.material.name == "Hair")
    assert KDTree(skin.mesh.positions).query(opaque_points(beard.mesh))[0].max() > 0.012
    drops = [-surface.morphs["jawOpen"].positions.values[:, 1].min() for surface in (beard, skin)]
    assert drops[0] > 0.7 * drops[1]


@pytest.mark.parametrize("side", [-1, 1])
def test_a_real_beard_meets_the_hair_on_the_lit_side_too(real, side):
    model = real("beard").model
    sideburn = model.between_eyes + np.array([0, -0.015, -0.055])
    camera = orbit(sideburn, 0.06, (40, 60), yaw_deg=90 * side, distance_m=2)
    assert (render(model.meshes(), camera, shading=0) @ LUMA).min(axis=1).max() < 70


@pytest.mark.parametrize("yaw_deg", [-90, 90, 180])
def test_without_hair_a_real_beard_stops_below_the_scalp(real, yaw_deg):
    model = real("beard", hair="none").model
    scalp = model.between_eyes + np.array([0, 0.055, -0.07])
    camera = orbit(scalp, 0.05, (80, 40), yaw_deg=yaw_deg, distance_m=2)
    assert (render(model.meshes(), camera, shading=0) @ LUMA).min() > 80


def test_a_dark_shirt_beside_the_jaw_is_no_beard(real):
    assert "Hair" not in {
        surface.mesh.material.name for surface in real("wisps").model.parts["Head"]
    }


def test_real_black_hair_is_black_behind_though_the_wall_is_pale(real):
    model = real("beard").model
    camera = orbit(
        model.between_eyes + np.array([0, 0.03, 0]), 0.08, (32, 32), yaw_deg=180, distance_m=2
    )
    assert (render(model.meshes(), camera, shading=0) @ LUMA).mean() < 50
