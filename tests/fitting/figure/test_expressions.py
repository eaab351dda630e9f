"""The face rig, judged by what can be seen of the eyeballs and of the inside of the mouth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fitting.figure.dress import dress
from fitting.figure.face.expressions import face_shapes
from fitting.figure.face.lashes import with_lashes
from fitting.figure.face.visemes import VISEMES
from fitting.options import FitOptions
from fitting.render.mesh import Material
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import EYE_RADIUS_M, load_anatomy
from fitting.rig.template import load_rig
from tests.support.figures import PEOPLE, figure, model

EVERYONE = [(person, detail) for person in PEOPLE for detail in ("high", "low")]
_LABELS = [Material(colour=colour) for colour in ((0, 0, 0), (255, 0, 0), (0, 255, 0))]
_MOUTH, _EYES = 0, 1
_PIXEL_MM = 0.4


def visible_mm2(dressed, what, place, morphs, pose=None, **view):
    first = dressed.surfaces.index(dressed.parts["Head"][0])
    head = dressed.meshes(morphs, pose)[first : first + 3]
    labelled = [replace(mesh, material=label) for mesh, label in zip(head, _LABELS, strict=True)]
    camera = orbit(place, 0.15 * _PIXEL_MM, (150, 150), distance_m=1, **view)
    picture = render(labelled, camera, background=(255, 255, 0), samples=1, shading=0)
    return (picture[..., what] > 0).sum() * _PIXEL_MM**2


def eye_mm2(dressed, side, morphs, pose=None, **view):
    place = dressed.bones.joint(f"{side}Eye") + np.array(
        [-0.006 if side == "Left" else 0.006, 0, 0]
    )
    return visible_mm2(dressed, _EYES, place, morphs, pose, **view)


def mouth_mm2(dressed, morphs):
    return visible_mm2(dressed, _MOUTH, dressed.between_eyes + np.array([0, -0.075, 0]), morphs)


@pytest.mark.parametrize(("person", "detail"), EVERYONE)
@pytest.mark.parametrize(("side", "other"), [("Left", "Right"), ("Right", "Left")])
def test_a_blink_closes_that_eye_and_only_that_eye(person, detail, side, other):
    dressed, blink = model(person, detail=detail), f"eyeBlink{side}"
    wide = eye_mm2(dressed, side, {})

    assert wide > 60
    assert 0.25 * wide < eye_mm2(dressed, side, {blink: 0.5}) < 0.6 * wide
    for pitch in (-20, 0, 20):
        assert eye_mm2(dressed, side, {blink: 1}, pitch_deg=pitch) < 0.5
    assert eye_mm2(dressed, other, {blink: 1}) == eye_mm2(dressed, other, {})


@pytest.mark.parametrize(("person", "detail"), EVERYONE)
def test_pp_and_mouth_close_seal_the_lips(person, detail):
    dressed = model(person, detail=detail)

    assert mouth_mm2(dressed, {"viseme_aa": 1}) > 400
    assert mouth_mm2(dressed, {"viseme_PP": 1}) < 1
    assert mouth_mm2(dressed, {"jawOpen": 1, "mouthClose": 1}) < 1


@pytest.mark.parametrize(("person", "detail"), EVERYONE)
def test_no_teeth_glint_between_resting_lips(person, detail):
    dressed = model(person, detail=detail)
    skin, mouth, _ = (surface.mesh for surface in dressed.parts["Head"])
    camera = orbit(dressed.between_eyes - [0, 0.075, 0], 0.06, (200, 200), distance_m=1)
    picture = render([replace(skin, material=_LABELS[0]), mouth], camera, samples=1, shading=0)

    assert picture[..., 1].max() < 90


def test_teeth_are_set_level_with_the_lips_wherever_the_fit_left_them():
    slipped = figure().points.copy()
    for part in ("upper_teeth", "lower_teeth", "tongue"):
        slipped[load_rig().parts[part].points] += (0.002, -0.004, 0)
    mouth = dress(replace(figure(), points=slipped), FitOptions()).parts["Head"][1].mesh

    assert mouth.positions == pytest.approx(model().parts["Head"][1].mesh.positions, abs=1e-5)


def test_the_lips_that_get_sealed_were_apart():
    assert mouth_mm2(model("short and heavy"), {}) > 50


@pytest.mark.parametrize("detail", ["high", "low"])
def test_every_morph_but_silence_moves_something(detail):
    dressed = model(detail=detail)
    reach = dict.fromkeys(dressed.morph_names, 0)
    for surface in dressed.surfaces:
        for name, morph in surface.morphs.items():
            reach[name] = max(reach[name], np.abs(morph.positions.values).max())

    assert len(reach) == 52 + 15
    assert reach.pop("viseme_sil") == 0
    assert all(0.001 < metres < 0.05 for metres in reach.values())


def test_no_two_visemes_are_alike():
    faces = [np.vstack([m.positions for m in model().meshes({name: 1})]) for name in VISEMES]
    gaps = [np.abs(a - b).max() for count, a in enumerate(faces) for b in faces[:count]]

    assert min(gaps) > 0.0015


def test_the_jaw_carries_the_lower_teeth_and_leaves_the_upper():
    mouth = model().parts["Head"][1]
    rest, morph = mouth.mesh, mouth.morphs["jawOpen"].positions
    drops = np.zeros(len(rest.positions))
    drops[morph.vertices] = -morph.values[:, 1]
    x, y = (rest.uvs * len(rest.material.texture)).astype(int).T
    enamel = rest.material.texture[y, x, 1] > 140
    middle = np.median(rest.positions[enamel, 1])

    assert drops[enamel & (rest.positions[:, 1] > middle + 0.003)].max() == 0
    assert drops[enamel & (rest.positions[:, 1] < middle - 0.004)].min() > 0.02


@pytest.mark.parametrize("detail", ["high", "low"])
@pytest.mark.parametrize("degrees", [(0, 30), (0, -30), (25, 0), (-25, 0)])
def test_a_turned_eye_fills_the_same_opening(detail, degrees):
    dressed = model(detail=detail)
    turned = {"LeftEye": Rotation.from_euler("xy", degrees, degrees=True)}

    assert eye_mm2(dressed, "Left", {}, turned) == pytest.approx(eye_mm2(dressed, "Left", {}), 0.04)


def test_a_misspelt_morph_is_refused():
    with pytest.raises(KeyError, match="jawopen"):
        model().meshes({"jawopen": 1})


@pytest.mark.parametrize(("detail", "most_triangles"), [("high", 300), ("low", 60)])
def test_lashes_stand_out_from_the_lids_and_follow_a_blink(detail, most_triangles):
    head = load_anatomy().points.astype(np.float32)
    skin = model(detail=detail).parts["Head"][0]
    lashed = with_lashes(skin, head, face_shapes(load_rig().points, EYE_RADIUS_M), detail)
    first, blink = len(skin.mesh.positions), lashed.morphs["eyeBlinkLeft"].positions
    shut = lashed.mesh.positions.copy()
    shut[blink.vertices] += blink.values
    wide, shut = (places[first:].reshape(-1, 3, 3) for places in (lashed.mesh.positions, shut))
    left, drop = wide[:, 0, 0] > 0, (wide - shut)[..., 1]

    assert len(lashed.mesh.triangles) - len(skin.mesh.triangles) <= most_triangles
    assert np.median(wide[:, 2, 2] - wide[:, 0, 2]) > 0.003
    assert np.median(drop[left, 2]) > np.median(drop[left, 0]) > 0.005
    assert abs(drop[~left]).max() < 1e-6
