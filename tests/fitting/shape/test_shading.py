"""Shape from shading, on renders of the rig's own head. How like people it is, is benchmarked."""

from dataclasses import replace

import numpy as np
import pytest

from boothkit.arrays import dot
from fitting.geometry.mesh import normal_jacobian
from fitting.render.harmonics import harmonics, harmonics_gradient
from fitting.render.mesh import Material, Mesh
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from fitting.shape.head.shading import refine_by_shading
from fitting.shape.head.tidy import folded
from fitting.shape.head.visibility import ambient_occlusion
from fitting.vision.evidence import PosedView
from fitting.vision.matte import Matte
from fitting.vision.networks import Patch

ANATOMY = load_anatomy()
X, Y, Z = (ANATOMY.points - ANATOMY.eye_level).T
SIZE = 640


def view(points, yaw_deg=0, tone=(205, 160, 132)):
    camera = orbit(ANATOMY.centre, 0.3, (SIZE, SIZE), yaw_deg=yaw_deg, distance_m=1.5)
    colours = np.outer(1 - 0.6 * ambient_occlusion(), tone)
    skin = Mesh(points, ANATOMY.skin.triangles, Material(roughness=0.9), colours=colours)
    pixels = render([skin], camera, background=(0, 0, 255))
    person = np.float32(pixels[..., 0] > pixels[..., 2])
    return PosedView(pixels, camera, Matte(Patch(np.full(2, (SIZE - 1) / 2), SIZE), person), None)


def gap_mm(points, true, where):
    return 1000 * abs(dot(points - true, ANATOMY.normals(true)))[where].mean()


@pytest.mark.parametrize(
    ("target", "tone"),
    [("nose-nostrils-width-incr", (205, 160, 132)), ("nose-nostrils-angle-down", (84, 58, 46))],
)
def test_the_wings_of_the_nose_are_drawn_to_where_they_were_seen(target, tone):
    change = load_rig().face_targets[target]
    true, lengths = ANATOMY.points + change, np.linalg.norm(change, axis=1)
    wings = (lengths > 0.5 * lengths.max()) & (abs(X) > 0.006)
    found = refine_by_shading(ANATOMY.points, view(true, 0, tone), view(true, 90, tone))
    assert gap_mm(found, true, wings) < 0.5 * gap_mm(ANATOMY.points, true, wings)
    assert not folded(found).any()


def test_a_fold_in_the_cheek_is_deepened_and_the_lids_and_midline_stay():
    fold = np.exp(-(((abs(X) - 0.04) / 0.006) ** 2) - ((Y + 0.05) / 0.02) ** 2) * (Z > -0.04)
    true = ANATOMY.points - 0.003 * fold[:, None] * ANATOMY.normals(ANATOMY.points)
    found = refine_by_shading(ANATOMY.points, view(true), None)
    without = refine_by_shading(ANATOMY.points, view(ANATOMY.points), None)
    sunk = dot(without - found, ANATOMY.normals(ANATOMY.points))
    assert sunk[fold > 0.5].mean() > 0.0002
    assert fold[sunk.argmax()] > 0.5
    measured = np.r_[ANATOMY.eyes[0].edge, np.flatnonzero(abs(X) < 1e-4)]
    assert abs(found - ANATOMY.points)[measured].max() < 0.001


def test_a_face_that_is_covered_is_left_alone():
    seen = view(ANATOMY.points)
    covered = replace(seen, matte=replace(seen.matte, cover=seen.matte.person))
    assert np.array_equal(refine_by_shading(ANATOMY.points, covered, None), ANATOMY.points)


def test_the_jacobian_of_the_shading_agrees_with_a_small_move():
    rng, triangles = np.random.default_rng(0), ANATOMY.skin.triangles
    lighting, move = rng.normal(size=9), rng.normal(0, 2e-6, ANATOMY.points.shape)
    before, after = (ANATOMY.normals(ANATOMY.points + s * move).astype(float) for s in (-1, 1))
    gradients = harmonics_gradient(ANATOMY.normals(ANATOMY.points), lighting)
    expected = normal_jacobian(ANATOMY.points, triangles, gradients) @ (2 * move.ravel())
    change = (harmonics(after) - harmonics(before)) @ lighting
    assert np.linalg.norm(change - expected) < 0.01 * np.linalg.norm(change)
