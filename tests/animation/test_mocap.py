import re

import numpy as np
import pytest

from animation.body.bvh import read_bvh
from boothkit.arrays import unit
from boothkit.errors import InputError
from tests.support.mocap import HIP_HEIGHT, LEG, bvh
from tests.support.performers import Player, performer, posed_joints

KICK = {
    "Hips": (0, 90, 0),  # so facing +X
    "LeftUpLeg": (-90, -20, 0),  # straight ahead
    "RightArm": (0, 0, 90),  # down
    "RightForeArm": (0, 90, 0),  # ahead
    "LeftArm": (0, 0, 90),  # up
    "place": (LEG - 0.7, HIP_HEIGHT, 0),  # its hip joints, 0.7 ahead, have gone a leg's length
}
KICKING = {
    ("LeftUpLeg", "LeftFoot"): (1, 0, 0),
    ("RightUpLeg", "RightFoot"): (0, -1, 0),
    ("RightArm", "RightForeArm"): (0, -1, 0),
    ("RightForeArm", "RightHand"): (1, 0, 0),
    ("LeftArm", "LeftHand"): (0, 1, 0),
}


def write(tmp_path, text):
    (tmp_path / "take.bvh").write_text(text)
    return tmp_path / "take.bvh"


@pytest.mark.parametrize(
    ("person", "options"),
    [("short and heavy", {}), ("tall and slim", {"scale": 5.6}), ("average", {"z_up": True})],
)
def test_motion_capture_is_retargeted_to_any_avatar(person, options, tmp_path):
    actor = performer(person)
    path = write(tmp_path, bvh([{}, {}, KICK], frame_s=0.5, **options))
    player, bones = Player(actor.glb(actor.perform(bvh=path))), actor.model.bones
    standing, kicking = player.joints(0), player.joints(1)
    assert player.duration_s == pytest.approx(1)
    for (start, end), direction in KICKING.items():
        assert unit(kicking[end] - kicking[start]) == pytest.approx(direction, abs=0.01)
    for joint in ("LeftFoot", "LeftToeBase", "RightToeBase"):  # flat on the floor
        assert standing[joint][1] == pytest.approx(bones.joint(joint)[1], abs=0.01)
    leg_m = bones.joint("LeftUpLeg")[1] - bones.joint("LeftFoot")[1]
    stride_m = (kicking["LeftUpLeg"] + kicking["RightUpLeg"])[0] / 2
    assert stride_m == pytest.approx(leg_m, abs=0.01)


def test_mixamos_names_serve_too(tmp_path):
    text = bvh([KICK | {"LowerBack": (20, 0, 0), "Neck1": (0, 30, 0)}])
    names = {
        "LowerBack": "Spine",
        "Spine": "Spine1",
        "Spine1": "Spine2",
        "Neck": "x",
        "Neck1": "Neck",
    }
    renamed = re.sub(r"(?<=JOINT )\w+", lambda m: f"mixamorig:{names.get(m[0], m[0])}", text)
    cmu, mixamo = (
        posed_joints(
            performer().model.bones,
            performer().perform(bvh=write(tmp_path, each)).clip.motion.pose(0),
        )
        for each in (text, renamed)
    )
    assert np.array([*mixamo.values()]) == pytest.approx(np.array([*cmu.values()]))


def test_the_reference_pose_that_opens_a_cmu_file_is_not_played(tmp_path):
    arms_down = {"LeftArm": (0, 0, -80)}
    path = write(tmp_path, bvh([{}, *[arms_down] * 121], frame_s=1 / 120))
    clip, bones = performer().perform(bvh=path).clip, performer().model.bones
    assert clip.duration_s == pytest.approx(1, abs=0.02)
    assert posed_joints(bones, clip.motion.pose(0))["LeftHand"][1] < bones.joint("LeftArm")[1] - 0.4


def test_an_avatar_can_speak_over_a_shorter_capture(tmp_path):
    performance = performer().perform("Hello, Bob", bvh=write(tmp_path, bvh([KICK])))
    assert performance.clip.duration_s > performance.timeline()["words"][-1]["end_s"]
    assert performance.clip.weights["viseme_PP"].max() == pytest.approx(1)
    assert performance.timeline()["gestures"] == []


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace("\n{", " {").replace("\t", " ").replace("Frames: ", "Frames:"),
        lambda text: text.replace("rotation", "ROTATION").replace("End Site", "End site"),
    ],
)
def test_other_spellings_read_the_same(respell, tmp_path):
    text = bvh([{}, KICK])
    plain, other = (read_bvh(write(tmp_path, each)) for each in (text, respell(text)))
    assert (other.values == plain.values).all()
    assert np.array_equal([j.rest for j in other.joints], [j.rest for j in plain.joints])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "line 1: the file ends too soon"),
        (lambda text: text[:-30], "line 189: the frame has 9. values for 96 channels"),
        (lambda text: text.replace("Frames: 2", "Frames: 3"), "there are 2 frames, not 3"),
        (lambda text: text.replace("0.0333333", "0"), "line 187: 2 frames of 0 s"),
        (lambda text: text.replace("1.50000", "nan", 1), "line 12: 'nan' is not a number"),
        (lambda text: text.replace("Zrotation", "Wrotation", 1), "line 5: 'wrotation' cannot"),
        (lambda text: text.replace("-5.20000", "-50"), "cannot find two arms.*--bvh-map"),
        (lambda text: text.replace("End Site", "JOINT x {" * 99, 1), "over 100 in a chain"),
    ],
)
def test_a_damaged_file_says_where(damage, message, tmp_path):
    with pytest.raises(InputError, match=message):
        performer().perform(bvh=write(tmp_path, damage(bvh([{}, KICK]))))
