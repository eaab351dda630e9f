import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import Photo, encode_jpeg
from calibration.file import save_calibration
from calibration.model import Calibration
from fitting.export.reader import read_glb
from fitting.parts.painted import painted_appearance
from fitting.rig.anatomy import EYE_RADIUS_M, load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.head import Head
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.placing import place
from fitting.sources.twoview.features import IN_FRONT, ON_OUTLINE
from fitting.sources.twoview.head import adapt_head
from fitting.sources.twoview.views import see_front, see_side
from tests.support.cli import capturectl
from tests.support.heads import SKIN, face_gaps_mm, sitter, sitter_meshes
from tools.benchmark_scans import true_face
from tools.likeness.head import head_meshes
from tools.portraits import portrait

PX_PER_MM = 2.4


def photograph(yaw, backdrop="white", meshes=None):
    return portrait(meshes or sitter_meshes(), load_anatomy().eye_level, yaw, backdrop)


def true_pixels(shot, names):
    places = landmark_sites()[[IN_FRONT[name] for name in names]] @ sitter()
    return dict(zip(names, shot.camera.project(places), strict=True))


def true_ipd_m():
    return float(np.ptp(sitter()[load_anatomy().eye_joints, 0]))


@pytest.fixture(scope="module")
def front(networks):
    return see_front(networks, photograph(0).photo, None, {}, true_ipd_m(), None)


@pytest.mark.parametrize(("yaw", "backdrop"), [(90, "blue"), (-90, "room")])
def test_either_profiles_points_are_found_and_improve_the_head(networks, front, yaw, backdrop):
    shot = photograph(yaw, backdrop)
    side = see_side(networks, shot.photo, None, {}, None)
    assert side.layout.looks_right == (yaw < 0)
    heads = {
        method: adapt_head(front, side, False, method) for method in ("full", "front", "rigid")
    }
    found = heads["full"].in_profile[list(ON_OUTLINE.values())]
    misses = np.linalg.norm(found - list(true_pixels(shot, ON_OUTLINE).values()), axis=1)
    assert np.median(misses) < 2 * PX_PER_MM
    errors = {method: face_gaps_mm(head.points).mean() for method, head in heads.items()}
    assert errors["full"] < min(errors["front"], errors["rigid"])


def test_given_points_stand_in_for_an_outline(networks, front):
    shot = photograph(90)
    blank = Photo.parse(encode_jpeg(np.full((1200, 900, 3), 128, np.uint8)), "the blank")
    with pytest.raises(InputError, match="--points"):
        see_side(networks, blank, None, {}, None)
    given = true_pixels(shot, ON_OUTLINE)
    side = see_side(networks, blank, None, given, None)
    assert side.silhouette is None
    usual = adapt_head(front, side, False, "full")
    longer = given | {"nose_tip": given["nose_tip"] - [5 * PX_PER_MM, 0]}
    changed = adapt_head(front, replace(side, given=longer), False, "full")
    tip, root = (landmark_sites() @ (changed.points - usual.points))[[4, 168], 2]
    assert 0.002 < tip - root < 0.006


def test_photographs_from_the_wrong_side_are_refused(networks):
    with pytest.raises(InputError, match="not in profile"):
        see_side(networks, photograph(0).photo, None, {}, None)
    with pytest.raises(InputError, match="front photograph first"):
        see_front(networks, photograph(90).photo, None, {}, None, None)


@pytest.fixture
def files(tmp_path):
    shots = {"ahead": photograph(0), "beside": photograph(-90)}
    for name, shot in shots.items():
        (tmp_path / f"{name}.jpg").write_bytes(shot.photo.data)
    cameras = tuple(replace(shot.camera, name=name) for name, shot in shots.items())
    save_calibration(
        Calibration(cameras, None, {}, 0.1, "2026-01-01T00:00:00Z"), tmp_path / "c.json"
    )
    return tmp_path / "ahead.jpg", tmp_path / "beside.jpg"


def test_a_calibration_gives_the_true_size(files, tmp_path):
    arguments = ("adapt", *files, "--out", tmp_path, "--calibration", tmp_path / "c.json")
    facts = json.loads(capturectl(*arguments, "--json").stdout)
    assert facts["face"] == {"adaptation": "full", "profile": "right", "scale": "calibration"}
    assert facts["ipd_mm"] == pytest.approx(true_ipd_m() * 1000, abs=1.2)
    assert "jawOpen" in read_glb((tmp_path / "avatar.glb").read_bytes()).morph_names
    assert "0 degrees" in capturectl(*arguments, "--cameras", "ahead", "ahead", expect=2).stderr


def test_corrected_points_are_used_and_their_file_is_left_alone(files, tmp_path):
    points = tmp_path / "points.json"
    first = json.loads(capturectl("adapt", *files, "--out", tmp_path, "--json").stdout)
    assert first["ipd_mm"] == pytest.approx(true_ipd_m() * 1000, rel=0.08)
    edited = json.loads(points.read_text())
    edited["front"]["left_pupil"][0] += 3
    points.write_text(json.dumps(edited))
    arguments = ("adapt", *files, "--out", tmp_path, "--points", points, "--ipd", 70, "--json")
    assert json.loads(capturectl(*arguments).stdout)["ipd_mm"] == pytest.approx(70, abs=0.3)
    assert points.read_text() == json.dumps(edited)


def test_on_the_real_scan_two_views_beat_rigid_and_front_only(shared, networks):
    placed = place(read_scan(shared / "data/scans/james.obj"), networks)
    ahead, beside = (photograph(yaw, meshes=placed.scan.meshes) for yaw in (0, 90))
    front = see_front(networks, ahead.photo, None, {}, None, None)
    side = see_side(networks, beside.photo, None, {}, None)
    face_errors = runpy.run_path(str(shared / "tools/score.py"))["face_errors"]

    def error(method):
        corners = adapt_head(front, side, False, method).points[load_anatomy().skin.triangles]
        return np.median(face_errors(corners * 1000, true_face(shared)[::3]))

    assert max(error("full"), error("paper")) < min(error("front"), error("rigid"))


def test_photographs_that_disagree_give_no_avatar_unless_forced(tmp_path):
    blond = head_meshes(
        Head(sitter(), EYE_RADIUS_M * 1.04), painted_appearance(SKIN, (215, 185, 120))
    )
    files, out = [tmp_path / "front.jpg", tmp_path / "profile.jpg"], tmp_path / "out"
    for file, shot in zip(files, [photograph(0), photograph(90, "blue", blond)], strict=True):
        file.write_bytes(shot.photo.data)
    [retake] = json.loads(capturectl("adapt", *files, "--out", out, "--json", expect=3).stdout)[
        "retake"
    ]
    assert retake["code"] == "views_disagree"
    assert "at the hair" in retake["advice"]
    assert sorted(file.name for file in out.iterdir()) == ["points.json", "points.png"]
    forced = json.loads(capturectl("adapt", *files, "--out", out, "--json", "--force").stdout)
    assert any("differ at the hair" in note for note in forced["notes"])


@pytest.mark.parametrize(("person", "shown"), [("136", "left"), ("140", "left"), ("004", "right")])
def test_a_real_face_is_not_mistaken_for_a_bun_or_missed(shared, networks, person, shown):
    photo = Photo.read(shared / f"data/real/portraits/{person}/profile.jpg")
    side = see_side(networks, photo, None, {}, None)
    assert (side.shown, side.clear) == (shown, True)
    assert 0.06 < abs(side.ear[0] - side.eye_corner[0]) / abs(side.layout.turn) < 0.1
