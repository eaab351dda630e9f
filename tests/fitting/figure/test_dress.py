from itertools import product

import numpy as np
import pytest
from scipy.spatial import KDTree

from fitting.figure.dress import dress
from fitting.figure.pattern import load_pattern, rig_digest
from fitting.figure.poses import ARMS_DOWN
from fitting.options import FitOptions
from fitting.render.mesh import Material, Mesh
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.template import load_rig
from tests.support.figures import PEOPLE, SHIRT, SKIN, figure, model
from tools.poses import SQUAT, TURNED_HEAD

OUTFITS = list(product(("casual", "astronaut"), ("high", "low")))


def width_at(corners, height):
    a, b = corners.reshape(-1, 3), np.roll(corners, 1, axis=1).reshape(-1, 3)
    crossing = (a[:, 1] < height) != (b[:, 1] < height)
    a, b = a[crossing], b[crossing]
    return np.ptp(a[:, 0] + (b - a)[:, 0] * (height - a[:, 1]) / (b - a)[:, 1])


def colour_at(meshes, place, span_m=0.02, **view):
    picture = render(meshes, orbit(place, span_m, (8, 8), distance_m=2, **view), shading=0)
    return picture.mean(axis=(0, 1))


@pytest.mark.parametrize(("look", "detail"), OUTFITS)
def test_patterns_were_baked_from_this_rig(look, detail):
    stale = "run: python -m tools.bake.outfit"
    assert load_pattern(look, detail).rig_digest == rig_digest(load_rig()), stale


@pytest.mark.parametrize("person", PEOPLE)
@pytest.mark.parametrize(("look", "detail"), OUTFITS)
def test_dressing_keeps_what_was_measured(person, look, detail):
    height, meshes = PEOPLE[person][0], model(person, look, detail).meshes()
    dressed = np.vstack([mesh.positions[mesh.triangles] for mesh in meshes])
    measured = figure(person).points[load_rig().parts["body"].triangles]

    assert dressed[..., 1].min() == pytest.approx(0, abs=1e-6)
    assert dressed[..., 1].max() == pytest.approx(height, abs=1e-5)
    for level in (0.5 * height, 0.62 * height):
        assert width_at(dressed, level) == pytest.approx(width_at(measured, level), abs=0.001)


@pytest.mark.parametrize("look", ["casual", "astronaut"])
def test_the_face_stays_exactly_where_it_was_fitted(look):
    rig, points = load_rig(), figure("short and heavy").points
    face = np.intersect1d(np.flatnonzero(rig.regions["face"] > 0.5), rig.parts["head"].points)
    if look == "astronaut":  # out of sight, the scalp is pressed into the helmet
        face = face[points[face, 1] < points[rig.skeleton.joint("LeftEye"), 1] + 0.05]
    skin = model("short and heavy", look).parts["Head"][0].mesh

    assert KDTree(skin.positions).query(points[face])[0].max() < 1e-6


@pytest.mark.parametrize(("look", "detail"), OUTFITS)
def test_the_outfit_takes_the_wearers_colours(look, detail):
    dressed = model("average", look, detail)
    meshes, joint = dressed.meshes(), dressed.bones.joint
    upper_arm = colour_at(meshes, joint("LeftArm") + np.array([0.103, 0, 0]), 0.01)
    hand = colour_at(meshes, (joint("RightHand") + joint("RightHandMiddle1")) / 2, pitch_deg=89)

    assert upper_arm == pytest.approx(SHIRT, abs=14)
    assert (hand == pytest.approx(SKIN, abs=10)) == (look == "casual")


@pytest.mark.parametrize("person", PEOPLE)
@pytest.mark.parametrize(("look", "detail"), OUTFITS)
def test_no_gap_opens_where_pieces_meet(person, look, detail):
    """Through a gap one would see the far side's inside, which is painted white here."""
    dressed = model(person, look, detail)
    black, white = Material(colour=(0, 0, 0)), Material()
    camera_at = {"Neck": 0.2, "LeftHand": 0.14, "Hips": 0.3}
    for pose in (ARMS_DOWN | TURNED_HEAD, SQUAT):
        posed = [mesh for mesh in dressed.meshes(pose=pose) if not mesh.material.double_sided]
        meshes = [Mesh(m.positions, m.triangles, black, normals=m.normals) for m in posed]
        meshes += [
            Mesh(m.positions - 2e-4 * m.normals, m.triangles[:, ::-1], white, normals=m.normals)
            for m in posed
            if m.material.name != "Visor"
        ]
        for bone, span in camera_at.items():
            carry = dressed.bones.transforms(pose)[dressed.bones.names.index(bone)]
            place = carry @ np.append(dressed.bones.joint(bone), 1)
            camera = orbit(place, span, (100, 100), yaw_deg=50, pitch_deg=15, distance_m=2)
            seen = render(meshes, camera, background=(0, 0, 0), samples=1, shading=0)
            assert (seen[..., 0] > 0).mean() < 0.003, bone


def test_a_misted_visor_hides_the_face_and_a_clear_one_does_not():
    def cheek(misted):
        dressed = dress(figure(), FitOptions(look="astronaut", misted_visor=misted))
        return colour_at(dressed.meshes(), dressed.between_eyes + np.array([0.035, -0.035, 0]))

    red, _, blue = cheek(misted=False)
    assert red > blue + 30
    red, _, blue = cheek(misted=True)
    assert blue > red


def test_a_helmet_holds_any_hair():
    dressed = model("short and heavy", "astronaut")
    inside = dressed.parts["Head"] + dressed.parts["Hair"]
    head = [Mesh(s.mesh.positions, s.mesh.triangles, Material()) for s in inside]
    shell = dressed.parts["Helmet"][0].mesh
    helmet = Mesh(shell.positions, shell.triangles, Material(colour=(0, 0, 0)))
    above = orbit(dressed.between_eyes, 0.4, (100, 100), yaw_deg=180, pitch_deg=60)

    assert not render([*head, helmet], above, background=(0, 0, 0), shading=0).any()
