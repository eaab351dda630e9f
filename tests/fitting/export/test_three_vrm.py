"""The avatar in other people's software: three.js and @pixiv/three-vrm, in Chromium."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from fitting.export.glb import export_glb
from fitting.export.vrm import HUMANOID
from fitting.figure.poses import ARMS_DOWN
from tests.support.browser import chromium, open_page
from tests.support.figures import SHIRT, glb, model
from tests.support.node import bundle
from tests.support.ribbon import RIBBON, with_ribbon
from tools.poses import FISTS, SQUAT

PRESETS = (
    "happy angry sad relaxed surprised aa ih ou ee oh blink blinkLeft blinkRight "
    "lookUp lookDown lookLeft lookRight neutral"
)
FILES = {
    "default": ("casual", "high", False),
    "low-dense-astronaut": ("astronaut", "low", True),
}


class Stage:
    def __init__(self, page, model, glb):
        self.page, self.model = page, model
        encoded = base64.b64encode(glb).decode()
        self.facts = self.call("load", f"data:model/gltf-binary;base64,{encoded}")

    def call(self, method, argument):
        return self.page.evaluate(f"(argument) => stage.{method}(argument)", argument)

    def perform(self, pose=None, **rest):
        pose = pose or {}
        turns = {vrm: pose[b].as_quat().tolist() for vrm, b in HUMANOID.items() if b in pose}
        self.call("perform", {"turns": turns, **rest})

    def picture(self, target, span, wearer=False):
        png = self.call("picture", {"target": target.tolist(), "span": span, "wearer": wearer})
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(png)))).astype(int)


@pytest.fixture(scope="module")
def page():
    with chromium() as browser, open_page(browser) as page:
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.add_script_tag(content=bundle(Path(__file__).with_name("stage.js").read_text()))
        yield page
        assert not [text for text in complaints if "VRM" in text or "GLTF" in text]


@pytest.fixture(scope="module", params=FILES)
def stage(request, page):
    look, detail, dense_morphs = FILES[request.param]
    return Stage(page, model("average", look, detail), glb(look, detail, dense_morphs))


def test_it_is_a_whole_vrm_1(stage):
    facts = stage.facts

    assert (facts["meta"]["metaVersion"], facts["meta"]["name"]) == ("1", "Guest")
    assert len(facts["bones"]) == 54  # all that VRM has, but for the jaw
    assert sorted(facts["presets"]) == sorted(PRESETS.split())
    assert {"jawOpen", "tongueOut", "viseme_sil", "viseme_PP"} < set(facts["custom"])
    assert len(facts["custom"]) == 52 + 15
    assert facts["headset"] == pytest.approx(stage.model.between_eyes, abs=1e-5)


def test_it_rests_in_a_t_pose_facing_z_with_its_left_at_x(stage):
    stage.perform()
    shoulder, tip, thumb, foot, toes = (
        np.array(stage.call("joint", f"left{name}"))
        for name in ("UpperArm", "MiddleDistal", "ThumbDistal", "Foot", "Toes")
    )

    assert tip[0] - shoulder[0] > 0.55
    assert tip[1:] == pytest.approx(shoulder[1:], abs=0.01)
    assert thumb[2] > tip[2] + 0.04
    assert toes[2] > foot[2] + 0.1
    assert stage.call("joint", "rightMiddleDistal") == pytest.approx(tip * [-1, 1, 1], abs=0.003)


@pytest.mark.parametrize(
    ("pose", "expressions", "morphs"),
    [
        (SQUAT | FISTS, {"aa": 1}, {"viseme_aa": 1}),
        (ARMS_DOWN, {"blinkLeft": 1, "cheekPuff": 0.5}, {"eyeBlinkLeft": 1, "cheekPuff": 0.5}),
    ],
)
def test_it_bends_and_pulls_faces_as_our_own_renderer_shows(stage, pose, expressions, morphs):
    stage.perform(pose, expressions=expressions)
    theirs, ours = stage.call("vertices", 7), stage.model.meshes(morphs, pose)

    for vertices, mesh in zip(theirs, ours, strict=True):
        np.testing.assert_allclose(vertices, mesh.positions[::7], atol=2e-5)


def test_the_eyes_follow_a_target_as_far_as_they_can(stage):
    for across, expected in ((0.3, np.arctan(0.3)), (5, np.radians(26))):
        stage.perform(gaze=(stage.model.between_eyes + np.array([across, 0, 1])).tolist())
        for eye in ("leftEye", "rightEye"):
            assert stage.call("facing", eye)[0] == pytest.approx(np.sin(expected), abs=0.01)


def test_a_blink_hides_the_pupil_on_screen(stage):
    def pupil(**expressions):
        stage.perform(expressions=expressions)
        return stage.picture(stage.model.bones.joint("LeftEye"), 0.002)[..., 0].mean()

    assert pupil() < 85
    assert pupil(blink=1) > 130


def test_the_wearer_sees_their_body_and_not_their_head(stage):
    stage.perform()
    eyes, arm = (
        stage.model.between_eyes,
        stage.model.bones.joint("LeftArm") + np.array([0.103, 0, 0]),
    )

    assert stage.picture(eyes, 0.08)[..., 3].min() == 255
    assert stage.picture(eyes, 0.15, wearer=True)[..., 3].max() == 0
    assert stage.picture(arm, 0.01, wearer=True).mean(axis=(0, 1))[:3] == pytest.approx(
        SHIRT, abs=20
    )


def test_a_chain_rests_swings_and_is_kept_out_of_the_back(page):
    stage = Stage(page, with_ribbon(), export_glb(with_ribbon()))
    bones = stage.model.bones

    def tip_while(pose):
        stage.perform(pose)
        return np.array(stage.call("settle", {"names": [RIBBON[-1]], "steps": 150}))[:, 0]

    def carried(pose):
        return bones.transforms(pose)[bones.names.index("Head")] @ [*bones.joint(RIBBON[-1]), 1]

    assert np.abs(tip_while({}) - bones.joint(RIBBON[-1])).max() < 0.002
    turned = {"Head": Rotation.from_euler("y", 30, degrees=True)}
    lag = np.linalg.norm(tip_while(turned) - carried(turned), axis=1)
    assert lag[0] > 0.03 and lag[-1] < 0.005
    looking_up = {"Head": Rotation.from_euler("x", -35, degrees=True)}
    spine = bones.joint("Spine2")
    assert carried(looking_up)[2] > spine[2]  # were it rigid, it would be inside the chest
    assert tip_while(looking_up)[-1, 2] < spine[2] - 0.06


def test_a_masked_surface_is_cut_away_on_screen(page):
    stage = Stage(page, with_ribbon(), export_glb(with_ribbon()))
    stage.perform()
    beside_neck = stage.model.bones.joint("Head") + np.array([0.13, 0, 0])

    assert stage.picture(beside_neck, 0.01)[..., 3].min() == 255
    assert stage.picture(beside_neck * [-1, 1, 1], 0.01)[..., 3].max() == 0
