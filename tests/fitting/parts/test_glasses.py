"""Glasses drawn on our own head show behaviour. Other people's, from `shared`, show accuracy."""

import json
import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial import KDTree

from calibration.file import load_calibration
from drivers.simulated.glasses import simulated_glasses
from fitting.export.glb import export_glb
from fitting.export.reader import read_glb
from fitting.figure.dress import dress
from fitting.figure.glasses import wear_glasses
from fitting.figure.neck import join
from fitting.geometry.pose import Pose
from fitting.options import FitOptions
from fitting.parts.eyewear.eyewear import take_off_glasses
from fitting.parts.painted import painted_appearance
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head
from fitting.sources.booth.fitter import Fitter
from fitting.vision.evidence import Evidence, PosedView
from fitting.vision.snapshot import Snapshot

PALE, DARK = (225, 185, 160), (80, 54, 42)


@cache
def bare(skin=PALE, look="casual", detail="high"):
    figure = join(preset_body(FitOptions()), preset_head(), painted_appearance(skin))
    return dress(figure, FitOptions(look=look, detail=detail))


def wearing(eyewear, skin=PALE, look="casual", detail="high"):
    model = bare(skin, look, detail)
    return replace(model, parts=wear_glasses(model.parts, eyewear, model.bones, detail))


def photographed(model, pitches=(3, -4)):
    """From 2 m, with cameras that see the rig's own head where these saw the model's."""
    views = []
    for pitch in pitches:
        there, here = (
            orbit(eyes, 0.11, (640, 400), pitch_deg=pitch, distance_m=2)
            for eyes in (model.between_eyes, load_anatomy().eye_level)
        )
        views.append(PosedView(render(model.meshes(), there, shading=0.5), here, None, None))
    return Evidence(views)


def gaps_mm(found, worn):
    dense = [np.linspace(rim.points, np.roll(rim.points, 1, axis=0), 12) for rim in worn.rims]
    tree = KDTree(np.concatenate(dense).reshape(-1, 3))
    return tree.query(np.vstack([rim.points for rim in found.rims]))[0] * 1000


@pytest.mark.parametrize(
    ("skin", "colour", "width_m", "squareness"),
    [
        (PALE, (170, 30, 40), 0.004, 4),
        (PALE, (40, 40, 40), 0.0012, 2),
        (DARK, (18, 18, 20), 0.003, 3),
        (DARK, (235, 235, 230), 0.005, 2.4),
    ],
)
def test_frames_keep_their_shape_and_colour_and_leave_the_skin(skin, colour, width_m, squareness):
    worn = simulated_glasses(colour, width_m, squareness)
    before, clean = photographed(wearing(worn, skin)), photographed(bare(skin)).views[0].pixels
    after, found = take_off_glasses(preset_head(), before)

    assert np.median(gaps_mm(found, worn)) < 1.5
    assert found.rims[0].widths.mean() == pytest.approx(width_m, abs=0.0008)
    assert found.colour == pytest.approx(colour, abs=35)
    assert found.tint is None
    below_brows = (abs(e.views[0].pixels - clean.astype(int))[180:] for e in (before, after))
    marked, left = ((change.max(axis=2) > 30).sum() for change in below_brows)
    assert left < 0.2 * marked


@pytest.mark.parametrize("skin", [PALE, DARK])
def test_a_bare_face_is_left_alone(skin):
    evidence = photographed(bare(skin))
    assert take_off_glasses(preset_head(), evidence) == (evidence, None)


def test_one_view_gives_the_shape_at_a_usual_distance_from_the_face():
    worn = simulated_glasses()
    found = take_off_glasses(preset_head(), photographed(wearing(worn), pitches=[0]))[1]
    assert np.median(gaps_mm(found, worn)) < 5


@pytest.mark.parametrize(("transmittance", "eyes_show"), [(0.6, True), (0.1, False)])
def test_tinted_lenses_keep_their_tint_and_the_face_loses_it(transmittance, eyes_show):
    worn = simulated_glasses(transmittance=transmittance)
    after, found = take_off_glasses(preset_head(), photographed(wearing(worn)))

    assert found.tint.mean() < transmittance + 0.1
    assert after.eyes_open == eyes_show
    clean = photographed(bare()).views[0].pixels
    for lid in (np.s_[172:180, 190:230], np.s_[245:260, 190:230]):
        assert after.views[0].pixels[lid].mean() == pytest.approx(clean[lid].mean(), rel=0.15)


@pytest.mark.parametrize(
    ("look", "detail", "materials"), [("casual", "high", 5), ("astronaut", "low", 4)]
)
def test_glasses_are_rigid_reach_the_ears_and_keep_to_the_budget(look, detail, materials):
    worn = wearing(simulated_glasses(transmittance=0.1), look=look, detail=detail)
    model = read_glb(export_glb(worn))
    frames, lenses = model.parts["Glasses"]

    assert len({surface.mesh.material.name for surface in model.surfaces}) <= materials
    for surface in (frames, lenses):
        assert not surface.morphs
        assert (surface.bones[:, 0] == model.bones.names.index("Head")).all()
    anatomy = load_anatomy()
    ears = anatomy.points[anatomy.regions["ears"] > 0.5] - anatomy.eye_level + model.between_eyes
    for ear in (ears[ears[:, 0] > 0], ears[ears[:, 0] < 0]):
        assert KDTree(ear).query(frames.mesh.positions)[0].min() < 0.006


@cache
def fitter_for(calibration):
    return Fitter(load_calibration(calibration))


def fitted(calibration, case, **choices):
    fitter = fitter_for(calibration)
    shot = Snapshot.read(case, [camera.name for camera in fitter.calibration.cameras])
    seen = fitter.observe(replace(shot, colour=None, turnaround=None))
    return fitter.fit(seen, case.name, FitOptions(**choices))


@pytest.mark.parametrize("case", ["g02", "g04", "g06"])
def test_rendered_rims_are_met_and_the_face_behind_is_true(
    shared, booth_calibration, tmp_path, case
):
    case = shared / "data/guests" / case
    (tmp_path / "avatar.glb").write_bytes(fitted(booth_calibration, case).glb)
    scorer, truth = (
        runpy.run_path(str(shared / "tools/score.py")),
        json.loads((case / "truth.json").read_text()),
    )
    file, face = tmp_path / "avatar.glb", np.array(truth["face_points_mm"])
    laid, errors = scorer["align"](scorer["triangles"](file), face, scorer["eye_midpoint"](file))
    rims = Pose.aligning(face, laid).to_booth(np.array(truth["glasses_points_mm"]))

    frames = read_glb(file.read_bytes()).parts["Glasses"][0].mesh
    assert np.median(KDTree(frames.positions * 1000).query(rims)[0]) < 3
    assert np.percentile(errors, 95) < 1.5


@pytest.mark.parametrize(
    ("take", "choice", "worn"),
    [
        ("beard-glasses", "own", True),
        ("wisps", "own", True),
        ("wisps", "none", False),
        ("beard", "own", False),
        ("outdoors", "own", False),
    ],
)
def test_real_wire_frames_are_found_and_bare_faces_are_not(
    shared, webcam_calibration, take, choice, worn
):
    avatar = fitted(webcam_calibration, shared / "data/real/webcam" / take, glasses=choice)
    assert ("Glasses" in avatar.model.parts) == worn
