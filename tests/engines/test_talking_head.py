"""`--rig mixamo` in TalkingHead, which was written for Ready Player Me's files.

Wrong axes load without error, so this checks the body that results. Pictures go to `tmp_path`.
"""

import base64
import json
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from fitting.export.variants import make_variant
from tests.support.manual import snippet
from tests.support.ribbon import with_ribbon

IMPORTS = {
    "three": "/node_modules/three/build/three.module.js",
    "three/addons/": "/node_modules/three/examples/jsm/",
    "@met4citizen/talkinghead": "/node_modules/@met4citizen/talkinghead/modules/talkinghead.mjs",
}
STEADY = """
    window.requestAnimationFrame = () => 0;
    let seed = 1;
    Math.random = () => (seed = (seed * 16807) % 2147483647) / 2147483647;
"""


def test_it_stands_looks_about_gestures_and_speaks(avatar, visit, tmp_path):
    (tmp_path / "avatar.glb").write_bytes(make_variant(avatar, rig="mixamo"))
    script = snippet("engines.md", "Ready Player Me and Mixamo", "js")
    script += Path(__file__).with_name("talking_head.js").read_text()
    page = visit(
        f'<div style="width:300px;height:400px"></div><script>{STEADY}</script>'
        f'<script type="importmap">{json.dumps({"imports": IMPORTS})}</script>'
        f'<script type="module">{script}</script>'
    )
    page.wait_for_function("window.driver?.head.lipsync.en", polling=100)
    model = with_ribbon("high")

    def perform(label, action, ms):
        page.evaluate(f"async () => {{ const {{ head }} = driver; await {action}; }}")
        peaks = page.evaluate(f"driver.play({ms})")
        (tmp_path / f"{label}.png").write_bytes(base64.b64decode(page.evaluate("driver.picture()")))
        bones = page.evaluate("(names) => driver.bones(names)", list(model.bones.names))
        at, facing = ({n: np.array(b[key]) for n, b in bones.items()} for key in ("at", "facing"))
        return peaks, at, facing

    _, at, facing = perform(
        "standing", "head.setPoseFromTemplate(head.poseTemplates.straight)", 2500
    )
    assert facing["Head"][2] > 0.95
    assert at["LeftEye"][1] - at["LeftToeBase"][1] > model.between_eyes[1] - 0.04
    for side, outward in (("Left", 1), ("Right", -1)):
        hand = at[f"{side}Hand"] - at["Hips"]
        assert 0.15 < outward * hand[0] < 0.35 and abs(hand[1]) < 0.15 and abs(hand[2]) < 0.15
        assert at[f"{side}HandThumb4"][2] > at[f"{side}HandPinky1"][2]
    assert_feet_are_flat(model, np.array(page.evaluate("driver.body()")))

    peaks, _, facing = perform("looking", "head.lookAt(290, 80, 3000)", 1500)
    assert facing["Head"][0] > 0.15 or peaks["eyeLookOutLeft"] > 0.3

    _, at, facing = perform("gesture", "head.playGesture('handup', 10)", 1500)
    assert at["LeftHandMiddle4"][1] > at["LeftHand"][1] + 0.1 > at["Spine2"][1]
    assert facing["LeftHand"][2] > 0.5  # the palm is to the viewer

    peaks, *_ = perform("speaking", "head.setView('head'), await driver.say('mama')", 1100)
    assert peaks["viseme_PP"] > 0.5 and peaks["viseme_aa"] > 0.3


def assert_feet_are_flat(model, posed):
    rest = model.parts["Body"][0].mesh.positions[::10]
    for side in (1, -1):
        shoe = (rest[:, 1] < 0.04) & (side * rest[:, 0] > 0)
        turn, _ = Rotation.align_vectors(*(p[shoe] - p[shoe].mean(axis=0) for p in (posed, rest)))
        assert abs(turn.apply([0, 0, 1])[1]) < np.sin(np.radians(8))
