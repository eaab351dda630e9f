"""Accuracy and looks on people who owe nothing to our own rig."""

import json
import runpy
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from calibration.file import load_calibration
from fitting.options import FitOptions
from fitting.parts.build import build_parts
from fitting.parts.skin.zones import load_zones
from fitting.render.colour import difference
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.tidy import folded
from fitting.sources.booth.fitter import Fitter
from fitting.sources.booth.sitting import Sitting
from fitting.vision import landmarks as marks
from fitting.vision.faces import find_faces, find_landmarks
from fitting.vision.networks import Networks
from fitting.vision.snapshot import Snapshot
from tests.support import props
from tests.support.hair import opaque_points
from tools.likeness.head import head_meshes

CASES = [f"s{number:02}" for number in range(1, 10)]


class Booth:
    def __init__(self, shared, folder, calibration, out):
        self.fitter, self.networks = Fitter(load_calibration(calibration)), Networks()
        self.folder, self.out = shared / "data" / folder, out
        self.scorer = runpy.run_path(str(shared / "tools/score.py"))
        self.observe, self.score = cache(self.observe), cache(self.score)
        self.likeness = cache(self.likeness)

    def observe(self, case, prop=None):
        if prop:
            return self.fitter.observe(props.wearing(prop(), self.observe(case)))
        cameras = [camera.name for camera in self.fitter.calibration.cameras]
        return self.fitter.observe(Snapshot.read(self.folder / case, cameras))

    def likeness(self, case, prop=None, method="dense"):
        found = Sitting(self.observe(case, prop), self.networks, method).likeness()
        appearance = build_parts(found.head, found.evidence, FitOptions())
        hair = appearance.attachments.get("Hair")
        return SimpleNamespace(**vars(found), appearance=appearance, hair=hair)

    def score(self, case, prop=None):
        avatar = self.fitter.fit(self.observe(case, prop), case)
        (self.out / "avatar.glb").write_bytes(avatar.glb)
        (self.out / "avatar.json").write_text(json.dumps(avatar.metadata))
        return self.scorer["score"](self.out, self.folder / case) | avatar.metadata["face"]

    def truth(self, case):
        return json.loads((self.folder / case / "truth.json").read_text())


@pytest.fixture(scope="module")
def booth(shared, booth_calibration, tmp_path_factory):
    return Booth(shared, "booth", booth_calibration, tmp_path_factory.mktemp("avatar"))


@pytest.fixture(scope="module")
def real(shared, faces_calibration):
    return Booth(shared, "real/faces", faces_calibration, None)


def texture_in(zone, likeness):
    return likeness.appearance.head_texture[4::8, 4::8][zone].astype(np.float32)


@pytest.mark.parametrize("case", CASES)
def test_each_face_is_within_a_fraction_of_a_millimetre(booth, case):
    score = booth.score(case)
    assert score["face_median_mm"] <= 0.2
    assert score["face_p95_mm"] <= 0.8
    assert score["measured_fraction"] > 0.8
    assert score["view_agreement"] > 0.9


def test_pupils_height_and_widths(booth):
    def errors(name):
        return np.abs([booth.score(case)[name] for case in CASES if name in booth.score(case)])

    assert errors("ipd_error_mm").mean() <= 0.6
    assert errors("height_error_mm").mean() <= 7
    assert errors("height_error_mm").max() <= 15
    assert errors("waist_error_mm").mean() <= 5
    assert errors("hip_error_mm").mean() <= 5


def test_the_baseline_matches_its_paper(booth):
    pupils, heights = [], []
    for case in CASES:
        found = booth.fitter.fit(booth.observe(case), case, FitOptions("landmarks")).metadata
        truth = booth.truth(case)
        heights.append(abs(found["height_m"] - truth["height_m"]))
        pupils += [abs(found["ipd_mm"] - truth["ipd_mm"])] if truth["ipd_mm"] else []
    assert np.mean(heights) <= 0.014
    assert np.mean(pupils) <= 1.6


@pytest.mark.parametrize("case", CASES)
def test_no_skin_is_folded_and_nothing_pokes_through_it(booth, case):
    anatomy, points = load_anatomy(), booth.likeness(case).head.points
    assert not folded(points).any()
    lips = points[anatomy.mouth.edge]
    for name in ("upper_teeth", "lower_teeth", "tongue"):
        assert points[anatomy.part(name).points, 2].max() < lips[:, 2].max()


@pytest.mark.parametrize("method", ["dense", "landmarks"])
@pytest.mark.parametrize("case", ["s02", "s06"])
def test_the_painted_features_are_where_the_mesh_has_them(booth, case, method):
    person, anatomy = booth.likeness(case, method=method), load_anatomy()
    camera = orbit(anatomy.eye_level, 0.4, (800, 800), distance_m=2)  # two pixels a millimetre
    picture = render(head_meshes(person.head, person.appearance), camera, samples=1, shading=0)
    seen, _ = find_landmarks(booth.networks, picture, find_faces(booth.networks, picture)[0])
    on_mesh = camera.project(landmark_sites() @ person.head.points)
    for feature in (*marks.EYES, marks.INNER_LIPS, marks.NOSE):
        assert np.linalg.norm((on_mesh[feature] - seen[feature]).mean(axis=0)) / 2 < 2


@pytest.mark.parametrize("case", CASES[:7])
def test_colours_are_the_guests_own(booth, case):
    person, zones = booth.likeness(case), load_zones()
    skin = person.appearance.skin
    assert difference(person.appearance.shirt, np.array(booth.truth(case)["shirt_rgb"])) < 0.5
    assert np.abs(texture_in(zones.off_collar == 0, person) - skin).mean() < 2
    ears = texture_in(zones.ears > 0.99, person)
    assert (ears[:, 0] > 1.1 * ears[:, 2]).all()  # the backdrop is a bluish grey


def test_the_iris_has_its_colour_and_no_highlight(booth):
    blue, brown = (booth.likeness(case).appearance.eye_texture for case in ("s01", "s08"))
    blue, brown = (eye[100:156, 100:156].reshape(-1, 3) for eye in (blue, brown))
    assert blue[:, 2].mean() > blue[:, 0].mean()
    assert brown[:, 0].mean() > 2 * brown[:, 2].mean()
    assert max(blue.max(), brown.max()) < 150


def test_glasses_do_not_become_part_of_the_face(booth):
    score = booth.score("s01", props.glasses)
    assert score["face_median_mm"] < 0.3
    assert score["face_p95_mm"] < 2.5  # the frames stand 10 to 25 mm off the skin
    assert score["measured_fraction"] < booth.score("s01")["measured_fraction"] - 0.05


def test_a_fringe_changes_neither_the_lower_face_nor_the_skin_tone(booth):
    bare, fringed = booth.likeness("s03"), booth.likeness("s03", props.fringe)
    assert booth.score("s03", props.fringe)["face_median_mm"] < 0.3
    assert difference(fringed.appearance.skin, bare.appearance.skin) < 0.2


def test_only_long_hair_hangs(booth):
    for case in CASES[:6]:
        hair = booth.likeness(case).hair
        assert hair is None or load_anatomy().eye_level[1] - hair.positions[:, 1].min() < 0.11, case
    assert booth.likeness("blink").hair is None  # he is bald, with large ears
    hair = booth.likeness("s01", props.long_hair).hair
    seen = hair.positions[hair.positions[:, 2] > load_anatomy().centre[2] - 0.03]
    assert 0.1 < load_anatomy().eye_level[1] - seen[:, 1].min() < 0.19  # a row beyond its edge
    assert np.ptp(opaque_points(hair)[:, 0]) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("order", [1, -1])
def test_photos_under_their_cameras_own_names_are_told_apart(booth, real, tmp_path, order):
    for rig, case in ((booth, "s01"), (booth, "s06"), (real, "neutral")):
        (folder := tmp_path / case).mkdir()
        views = rig.observe(case).views
        for number, view in enumerate(views[::order]):
            (folder / f"IMG_{number:04}.JPG").write_bytes(view.photo.data)
        snapshot = Snapshot.read(folder, [view.camera.name for view in views])
        found = rig.fitter.observe(snapshot).views
        assert [view.photo.data for view in found] == [view.photo.data for view in views]


def test_a_real_bald_man_under_yellow_light(real):
    person, zones = real.likeness("neutral"), load_zones()
    assert 62 <= person.facts["ipd_mm"] <= 64
    assert person.facts["face"]["measured_fraction"] > 0.8
    assert not folded(person.head.points).any()
    red, green, blue = person.appearance.skin
    assert red > 1.1 * green and blue > 0.75 * green
    assert person.hair is None
    assert (
        np.median(difference(texture_in(zones.scalp > 0.99, person), person.appearance.skin)) < 0.2
    )
