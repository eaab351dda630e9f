"""Variants as files. tests/engines has them in other people's software."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fitting.export.container import Reader
from fitting.export.glb import export_glb
from fitting.export.reader import read_glb
from fitting.export.variants import make_variant
from fitting.geometry.decimation import decimate
from fitting.geometry.mesh import face_normals, grid_triangles
from fitting.render.scene import render
from fitting.render.view import orbit
from tests.support.figures import glb
from tests.support.gltf import assert_valid, document, validate
from tests.support.ribbon import with_ribbon
from tools.poses import SQUAT

LEFT, UP, AHEAD = np.eye(3)
# Where +Y and +Z point in Mixamo's T-pose.
AXES = {
    "Hips": (UP, AHEAD),
    "Head": (UP, AHEAD),
    "LeftEye": (UP, AHEAD),
    "LeftArm": (LEFT, -UP),
    "RightHand": (-LEFT, -UP),
    "RightHandIndex4": (-LEFT, -UP),
    "LeftUpLeg": (-UP, AHEAD),
    "RightLeg": (-UP, AHEAD),
    "LeftFoot": (0.85 * AHEAD - 0.53 * UP, 0.53 * AHEAD + 0.85 * UP),
    "RightToeBase": (AHEAD, UP),
}


@cache
def original():
    return export_glb(with_ribbon("high"), "Zoë")


@cache
def variant(**choices):
    return make_variant(original(), **choices)


def placed(nodes):
    """By name, each bone's turn and place, from the nodes alone."""
    world = {0: (Rotation.from_quat(nodes[0]["rotation"]), np.array(nodes[0]["translation"]))}
    for index, node in enumerate(nodes):
        for child in node.get("children", ()) if index in world else ():
            turn, place = world[index]
            own = Rotation.from_quat(nodes[child]["rotation"])
            world[child] = turn * own, place + turn.apply(nodes[child]["translation"])
    return {nodes[index]["name"]: pose for index, pose in world.items()}


def test_mixamos_bones_run_along_y_with_its_roll():
    content = document(variant(rig="mixamo"))
    nodes, bones = content["nodes"], placed(content["nodes"])
    [root] = content["scenes"][0]["nodes"]

    assert nodes[root]["name"] == "Armature"
    assert {"Hips", "HeadMesh"} < {nodes[child]["name"] for child in nodes[root]["children"]}
    for name, (y, z) in AXES.items():
        assert bones[name][0].apply([UP, AHEAD]) == pytest.approx(np.array([y, z]), abs=0.12), name
    for node in nodes[: len(bones)]:
        if shifts := [nodes[child]["translation"] for child in node.get("children", ())]:
            assert any(y > 0 and np.hypot(x, z) < 1e-5 for x, y, z in shifts), node["name"]


def test_the_mixamo_file_is_valid_and_the_same_person():
    data = variant(rig="mixamo")
    faults = {m["code"] for m in validate(data)["issues"]["messages"] if m["severity"] < 2}
    before, after = Reader(original()), Reader(data)
    content, bones = after.document, placed(after.document["nodes"])
    inverse_binds = after.dense(content["skins"][0]["inverseBindMatrices"]).reshape(-1, 4, 4)

    assert faults == {"NODE_SKINNED_MESH_NON_ROOT"}  # as every Ready Player Me file has
    for joint, inverse_bind in zip(content["skins"][0]["joints"], inverse_binds, strict=True):
        turn, place = bones[content["nodes"][joint]["name"]]
        assert turn.apply(([0.1, 0.2, 0.3, 1] @ inverse_bind)[:3]) + place == pytest.approx(
            [0.1, 0.2, 0.3], abs=1e-5
        )
    for old, new in zip(before.document["images"], content["images"], strict=True):
        assert before.view(old["bufferView"]) == after.view(new["bufferView"])
    assert content["asset"] == before.document["asset"]
    assert content["extensions"]["VRMC_vrm"]["meta"]["name"] == "Zoë"
    assert make_variant(data, rig="mixamo") == data
    closed, blinking = (
        read_glb(data).meshes(morphs)[1].positions
        for morphs in ({"eyesClosed": 1}, {"eyeBlinkLeft": 1, "eyeBlinkRight": 1})
    )
    np.testing.assert_allclose(closed, blinking, atol=1e-6)


def test_low_detail_is_within_budget_and_looks_and_moves_alike():
    data = variant(detail="low")
    high, low = read_glb(original()), read_glb(data)
    face = orbit(high.between_eyes - 0.03 * UP, 0.2, (96, 96))
    body = orbit(np.array([0, 1.1, 0]), 1.6, (96, 96), yaw_deg=40)

    assert assert_valid(data)["info"]["totalTriangleCount"] <= 10_000
    assert len(data) <= 1_500_000
    assert (low.morph_names, low.bones.springs) == (high.morph_names, high.bones.springs)
    for morphs, pose, camera in [
        ({"eyeBlinkLeft": 1, "eyeBlinkRight": 1, "viseme_PP": 1}, None, face),
        ({"viseme_aa": 1}, None, face),
        ({}, SQUAT, body),
    ]:
        one, other = (render(each.meshes(morphs, pose), camera).astype(int) for each in (high, low))
        assert (np.abs(one - other).max(axis=2) > 40).mean() < 0.02


def test_a_variant_that_changes_nothing_is_the_same_file():
    assert make_variant(glb(detail="low"), detail="low") == glb(detail="low")
    assert make_variant(glb(detail="low"), detail="high") == glb(detail="low")


def test_decimation_keeps_a_sheets_outline_its_ridge_and_its_seam():
    across, along = np.meshgrid(np.linspace(-1, 1, 21), np.linspace(0, 1, 11))
    half = np.dstack([across, along, np.abs(across)]).reshape(-1, 3)
    places = np.vstack([half, half + UP])  # two charts, which meet at y = 1
    triangles = np.vstack([grid_triangles(11, 21), grid_triangles(11, 21) + len(half)])
    nodes = np.unique(places.round(6), axis=0, return_inverse=True)[1].ravel()
    few = decimate(places, triangles, nodes, np.ones(len(places)), 16)

    assert len(few) <= 16
    area = (np.linalg.norm(face_normals(places, each), axis=1).sum() for each in (triangles, few))
    assert next(area) == pytest.approx(next(area))
    first, second = (np.unique(few[(few < len(half)).all(axis=1) == chart]) for chart in (1, 0))
    seams = [{nodes[v] for v in chart if places[v, 1] == 1} for chart in (first, second)]
    assert seams[0] == seams[1]
