import json
import runpy
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from fitting.export.reader import read_glb
from fitting.options import FitOptions
from fitting.parts.build import build_parts
from fitting.render.mesh import Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.tidy import folded
from fitting.sources.scan.ears import fit_ears
from fitting.sources.scan.evidence import scan_evidence
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.head import fit_head
from fitting.sources.scan.placing import place
from fitting.sources.scan.scan import Scan
from fitting.vision.networks import Networks
from tests.released.files import KEYS, missing
from tests.support.cli import capturectl
from tests.support.heads import SKIN, face_gaps_mm, sitter, sitter_meshes, sitter_trimesh
from tools.benchmark_scans import true_face


def test_face_skull_and_colours_come_from_the_scan():
    placed = place(Scan("the sitter", tuple(sitter_meshes()), coloured=True), Networks())
    fitted, anatomy = fit_head(placed), load_anatomy()
    assert np.median(face_gaps_mm(fitted.head.points)) < 0.2
    assert not folded(fitted.head.points).any()
    scalp = anatomy.scalp > 0.9
    sizes = [
        np.ptp(points[scalp], axis=0) for points in (fitted.head.points, sitter(), anatomy.points)
    ]
    assert sizes[0][::2] == pytest.approx(sizes[1][::2], abs=0.005)
    assert (sizes[1] - sizes[2]).min() > 0.015
    assert build_parts(
        fitted.head, scan_evidence(placed, fitted), FitOptions()
    ).skin == pytest.approx(SKIN, abs=14)


def test_ears_go_to_the_scans_and_stay_put_if_hidden():
    anatomy = load_anatomy()
    ears, shift = anatomy.regions["ears"] > 0.5, [0, 0.006, -0.009]
    scan = Scan("", (Mesh(anatomy.points + shift, anatomy.skin.triangles),))
    points, found = fit_ears(anatomy.points, scan)
    assert found == 2
    assert np.abs((points - anatomy.points)[ears] - shift).max() < 0.0015

    ball = trimesh.creation.icosphere(4, 0.11)
    hood = replace(scan, meshes=(Mesh(ball.vertices + anatomy.centre, ball.faces),))
    points, found = fit_ears(anatomy.points, hood)
    assert found == 0
    assert np.array_equal(points, anatomy.points)


def test_the_command_writes_an_avatar(tmp_path):
    sitter_trimesh().apply_scale(100).export(tmp_path / "head.stl")
    result = capturectl(
        "fit-scan", tmp_path / "head.stl", "--out", tmp_path, "--height", 1.6, "--json"
    )
    facts = json.loads(result.stdout)
    assert not missing(facts, KEYS["fit-scan"])
    assert (facts["face"]["units"], facts["face"]["coloured"]) == ("cm", False)
    model = read_glb((tmp_path / "avatar.glb").read_bytes())
    assert model.height_m == pytest.approx(1.6, abs=0.002)
    assert "jawOpen" in model.morph_names


def test_a_scan_of_something_else_writes_nothing(tmp_path):
    trimesh.creation.torus(1, 0.4).export(tmp_path / "ring.ply")
    result = capturectl("fit-scan", tmp_path / "ring.ply", "--out", tmp_path / "out", expect=2)
    assert "No face" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("disguise", [False, True], ids=["as it is", "bare, turned, in inches"])
def test_the_real_scan_fits_within_its_bound(shared, tmp_path, disguise):
    path = shared / "data/scans/james.obj"
    if disguise:
        scan, path = read_scan(path), tmp_path / "bare.stl"
        trimesh.Trimesh(Rotation.random(rng=7).apply(scan.positions) / 25.4, scan.triangles).export(
            path
        )
    capturectl("fit-scan", path, "--out", tmp_path)
    score = runpy.run_path(str(shared / "tools/score.py"))
    errors = score["face_errors"](score["triangles"](tmp_path / "avatar.glb"), true_face(shared))
    assert np.median(errors) < 0.4
