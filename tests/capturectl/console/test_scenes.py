"""What the guest's screen says in the states that the evening does not reach."""

import json

import pytest

from capturectl.console.languages import load_languages
from tests.support.node import bundle, run_node

READY = {"online": True, "ready": True, "phase": "idle"}
CONSENT = {"text": {}, "photos_days": 0, "avatars_days": None}


@pytest.mark.parametrize(
    ("state", "take", "words"),
    [
        ({"phase": "turnaround", "countdown_s": 2.4}, None, ["3", "turn round"]),
        ({"phase": "turnaround", "countdown_s": None}, None, ["Hold still"]),
        ({}, {"state": "published", "turnaround": "missed"}, ["did not get your back"]),
        ({}, {"state": "published", "station": "Headset 3"}, ["go to Headset 3"]),
        ({}, {"state": "retake", "advice": [{"code": "shutter_late"}]}, ["our fault"]),
        ({"consent": CONSENT}, None, ["erased once your avatar is made", "until you ask"]),
        ({"consent": CONSENT | {"photos_days": 0.1}}, None, ["144 minutes"]),
    ],
)
def test_the_screen_says(state, take, words):
    source = f"""
        import {{ Words }} from "./common/language.js";
        import {{ sceneOf }} from "./console/scenes.js";
        const words = new Words({json.dumps(load_languages())});
        const scene = sceneOf({json.dumps(READY | state)}, {json.dumps(take)}, null, words);
        console.log(scene.headline, ...scene.lines);
    """
    shown = run_node(bundle(source)).decode()
    assert [each for each in words if each not in shown] == []
