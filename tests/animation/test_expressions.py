from itertools import combinations

import numpy as np
import pytest

from animation.data import load_table
from animation.face.face import Face
from animation.face.muscles import Muscle
from animation.face.sites import Locator
from fitting.figure.face.closures import eyelids, lips
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from tests.support import figures
from tests.support.performers import performer

NAMES = list(load_table("expressions"))


def test_a_muscle_pulls_towards_its_origin_and_only_within_its_cone():
    muscle = Muscle(np.zeros(3), np.array([0, -0.04, 0]), np.radians(30), 0.02, 0.005)
    points = np.array([[0, -40, 0], [0, -20, 0], [0, -50, 0], [0, -61, 0], [25, -35, 0], [0, 9, 0]])
    moves_mm = muscle.contraction(points / 1000) * 1000
    assert moves_mm == pytest.approx(np.outer([5, 2.5, 2.5, 0, 0, 0], [0, 1, 0]), abs=1e-6)


@pytest.mark.parametrize(("person", "detail"), [("short and heavy", "high"), ("average", "low")])
def test_the_26_muscles_are_placed_on_this_face(person, detail):
    face = Face(figures.model(person, detail=detail))
    head = figures.figure(person).points[load_rig().head_points]
    edge = head[load_anatomy().mouth.edge]
    assert len(face.muscles) == 26
    for side, corner in (("left", edge[:, 0].argmax()), ("right", edge[:, 0].argmin())):
        assert np.linalg.norm(face.muscles[f"zygomatic_{side}"].insertion - edge[corner]) < 0.005


def moved_mm(name, vertices):
    """How far an expression moves these points of the template, on average."""
    model = performer().model
    skin = model.parts["Head"][0].mesh
    offsets = model.meshes({f"expression_{name}": 1})[1].positions - skin.positions
    return 1000 * (Locator(skin).vertices(np.atleast_1d(vertices)) @ offsets).mean(axis=0)


def test_expressions_move_the_face_as_their_names_say():
    anatomy = load_anatomy()
    places = anatomy.points - anatomy.eye_level
    corner = anatomy.mouth.edge[places[anatomy.mouth.edge, 0].argmax()]
    brow = np.linalg.norm(places - [0.013, 0.015, 0.025], axis=1).argmin()
    assert moved_mm("happy", corner)[1] > 4 > -4 > moved_mm("sad", corner)[1]
    assert moved_mm("surprised", brow)[1] > 4 > -4 > moved_mm("angry", brow)[1]
    assert moved_mm("astonished", lips().lower)[1] < -8
    assert moved_mm("kiss", corner)[0] < -4
    assert moved_mm("wink", eyelids("Left").upper)[1] < -4
    assert moved_mm("wink", eyelids("Right").upper)[1] == pytest.approx(0, abs=0.3)


def test_about_sixty_expressions_are_all_visible_and_all_different():
    model = performer().model
    rest = model.parts["Head"][0].mesh.positions
    shapes = {n: model.meshes({f"expression_{n}": 1})[1].positions - rest for n in NAMES}
    assert len(shapes) >= 60
    assert all(0.003 < np.abs(shape).max() < 0.04 for shape in shapes.values())
    alike = [
        (a, b) for a, b in combinations(NAMES, 2) if np.abs(shapes[a] - shapes[b]).max() < 1e-3
    ]
    assert not alike


def test_muscles_leave_the_teeth_and_eyeballs_where_they_are():
    model = performer().model
    _, mouth, eyes = model.parts["Head"]
    jaw_only = set(mouth.morphs["jawOpen"].positions.vertices) - set(
        np.concatenate([m.positions.vertices for n, m in mouth.morphs.items() if n[:5] == "mouth"])
    )
    assert len(jaw_only) > 200
    assert not jaw_only & set(mouth.morphs["expression_disgusted"].positions.vertices)
    assert jaw_only & set(mouth.morphs["expression_yawning"].positions.vertices)
    assert not [name for name in eyes.morphs if name.startswith("expression_")]


def test_intensity_is_the_morphs_weight_and_an_inner_emotion_wins():
    performance = performer().perform(
        '<speak><emotion name="sad" intensity="0.6">It rained for days and days, '
        '<emotion name="happy">sunshine</emotion> followed, and then more rain</emotion></speak>',
        suggest=False,
    )
    at = {
        w["text"]: performance.clip.morphs(w["start_s"] + 0.1)
        for w in performance.timeline()["words"]
    }
    for word, sad, happy in (("rained", 0.6, 0), ("sunshine", 0, 1), ("rain", 0.6, 0)):
        shown = at[word]["expression_sad"], at[word]["expression_happy"]
        assert shown == pytest.approx((sad, happy))


def test_a_blink_does_not_push_lowered_lids_past_shut():
    script = '<speak><emotion name="sleepy"><pause seconds="8"/></emotion></speak>'
    weights = performer().perform(script).clip.weights
    lowered = weights["expression_sleepy"] * load_table("expressions")["sleepy"]["lids"]
    assert (weights["eyeBlinkLeft"] + lowered).max() == pytest.approx(1)
