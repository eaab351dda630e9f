"""Motion capture from skeletons of any naming, axes and rest pose."""

import json
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from animation import Performer
from animation.body.bvh import read_bvh
from animation.body.bvh_map import read_bvh_map
from animation.body.footlock import Leg
from animation.body.retarget import retarget
from boothkit.errors import InputError
from fitting.export.variants import make_variant
from tests.support.figures import glb, model
from tests.support.mocap import HIP_HEIGHT, LEG, bvh, dance, rerigged
from tests.support.performers import Player, posed_joints

Z_UP = Rotation.from_euler("xz", [90, 140], degrees=True)
RIGGERS = {
    "nameless": {"anonymous": True},
    "turned stage": {"anonymous": True, "world": Z_UP},
    "bones along X": {"bone_axis": [1, 0, 0]},
    "bones along Y, twist joints": {"bone_axis": [0, 1, 0], "twists": True, "anonymous": True},
    "floor root and markers": {"floor": True, "anonymous": True, "world": Z_UP},
}
PUBLIC = ("cmu-abdomen", "cmu-lefthip", "mocopi", "rokoko", "walk", "wave")
LIMB_JOINTS = [
    side + bone
    for side in ("Left", "Right")
    for bone in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")
]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "take.bvh").write_text(text)
        return read_bvh(tmp_path / "take.bvh")

    return read


@pytest.fixture
def mapped(tmp_path):
    def mapped(capture, **content):
        (tmp_path / "map.json").write_text(json.dumps(content))
        return retarget(capture, bones(), 0, read_bvh_map(tmp_path / "map.json", capture))

    return mapped


def bones():
    return model(detail="low").bones


def joints(motion, names=(*LIMB_JOINTS, "Head")):
    """(frames, names, 3) at a dozen moments."""
    frames = np.linspace(0, len(motion.times) - 1, 12).astype(int)
    poses = (posed_joints(bones(), motion.pose(motion.times[frame])) for frame in frames)
    return np.array([[pose[name] for name in names] for pose in poses]) + motion.shift[frames, None]


@pytest.mark.parametrize("rigger", RIGGERS)
def test_one_performance_plays_alike_however_it_was_rigged(rigger, read, caplog):
    capture = read(bvh(dance()))
    plain, other = (
        retarget(each, bones(), 0) for each in (capture, read(rerigged(capture, **RIGGERS[rigger])))
    )
    tips = ("HeadTop_End", "LeftEye", "LeftToeBase", "RightHandMiddle1", "RightHandThumb4")

    assert np.abs(joints(other) - joints(plain)).max() < 0.02
    assert np.abs(joints(other, tips) - joints(plain, tips)).max() < 0.05
    assert not caplog.text


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_play_upright_and_facing_forward_with_or_without_names(
    name, shared, read, caplog
):
    capture = read_bvh(shared / f"data/real/motion/{name}.bvh")
    motion = retarget(capture, bones(), 0)
    head, left, right = joints(motion, ("Head", "LeftFoot", "RightFoot")).swapaxes(0, 1)
    assert (head[:, 1] > 1.05).all()
    assert np.percentile(np.minimum(left[:, 1], right[:, 1]), 25) < 0.16
    assert motion.turns["Hips"][0].apply([1, 0, 0])[0] > 0.95
    knees = np.concatenate([motion.turns[side + "Leg"].as_rotvec() for side in ("Left", "Right")])
    assert knees[:, 0].min() > -0.2  # none bends backward
    assert not caplog.text

    nameless = read(
        rerigged(capture, anonymous=True, world=Rotation.from_euler("x", 90, degrees=True))
    )
    assert np.abs(joints(retarget(nameless, bones(), 0)) - joints(motion)).max() < 0.03


def test_a_planted_foot_stays_put_under_hips_of_another_width(read):
    """The performer's hips, twice as wide as most, turn about a leg that does not move."""
    frames = []
    for turn in 35 * np.sin(np.linspace(0, 2 * np.pi, 60)):
        thigh = Rotation.from_euler("zy", [-20, -turn], degrees=True).as_euler("xyz", degrees=True)
        socket = Rotation.from_euler("y", turn, degrees=True).apply([3, 0, 0.7])
        place = np.array([0, HIP_HEIGHT, 0]) - socket
        frames.append({"Hips": (0, turn, 0), "LeftUpLeg": thigh, "place": place})
    wide = bvh(frames).replace("1.50000 -1.8", "3 -1.8")
    leg = Leg(bones(), retarget(read(wide), bones(), 0), "Left")

    assert np.ptp(leg.places["LeftUpLeg"], axis=0).max() > 0.02
    assert np.ptp(leg.places["LeftToeBase"], axis=0).max() < 0.003
    assert np.abs(leg.lift).max() < 0.003


def test_someone_who_only_lies_down_stays_down_and_the_doubt_is_told(read, mapped, caplog):
    capture = read(
        bvh([frame | {"Hips": (-90, 0, 0), "place": (0, 1, 3 * LEG)} for frame in dance()])
    )
    assert joints(retarget(capture, bones(), 0), ["Head"])[..., 1].max() < 0.4
    assert "guessing that +y is up" in caplog.text

    caplog.clear()
    assert joints(mapped(capture, up="-Z"), ["Head"])[..., 1].min() > 1.3
    assert not caplog.text


def test_a_mapping_file_names_the_joints_that_cannot_be_found(read, mapped):
    lopsided = read(bvh(dance()).replace("-5.20000", "-9"))
    with pytest.raises(InputError, match="--bvh-map"):
        retarget(lopsided, bones(), 0)
    motion = mapped(lopsided, version=1, joints={name: name for name in LIMB_JOINTS})
    for start, end in pairwise(("RightArm", "RightForeArm", "RightHand")):
        found, given = (
            np.diff(joints(each, (start, end)), axis=1)
            for each in (retarget(read(bvh(dance())), bones(), 0), motion)
        )
        assert np.abs(found - given).max() < 0.001


def test_a_mapping_file_chooses_the_front_and_the_rest_pose(read, mapped):
    capture = read(bvh([{"Hips": (0, 90, 0), "Head": (20, 0, 0)}] * 2))
    motion = mapped(capture, forward="+z", rest_frame=0)

    assert motion.turns["Hips"][0].apply([0, 0, 1]) == pytest.approx([1, 0, 0], abs=1e-3)
    assert motion.turns["Head"].magnitude().max() < 1e-3


def test_a_mirrored_file_is_not_played_with_its_knees_backward(read, caplog):
    text = bvh(dance()).replace("Left", "@").replace("Right", "Left").replace("@", "Right")
    swapped, plain = (joints(retarget(read(each), bones(), 0)) for each in (text, bvh(dance())))

    assert swapped == pytest.approx(plain)
    assert "may play mirrored" in caplog.text


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ({"version": 2}, "not of version 1"),
        ({"joint": {}}, "no key 'joint'. The nearest are joints"),
        ({"joints": {"LeftKnee": "LeftLeg"}}, "no bone 'LeftKnee'"),
        ({"joints": {"Head": ["Hed"]}}, "no joint .*The nearest are Head"),
        ({"joints": {"LeftLeg": "LeftUpLeg"}}, "LeftUpLeg has no length"),
        ({"up": "sky"}, "no axis 'sky'"),
        ({"forward": "y"}, "along the up axis"),
        ({"rest_frame": 60}, "from 0 to 59"),
    ],
)
def test_a_faulty_mapping_file_says_what_to_mend(content, complaint, read, mapped):
    with pytest.raises(InputError, match=complaint):
        mapped(read(bvh(dance())), **content)


def test_an_avatar_with_mixamos_rig_is_animated_in_its_own_axes(tmp_path):
    (tmp_path / "take.bvh").write_text(bvh([{"LeftArm": (0, 0, -90)}]))
    actor = Performer(make_variant(glb(detail="low"), rig="mixamo"))
    nodes = Player(actor.glb(actor.perform(bvh=tmp_path / "take.bvh"))).pose(0)
    arm = Rotation.identity()
    for bone in ("Hips", "Spine", "Spine1", "Spine2", "LeftShoulder", "LeftArm"):
        arm = arm * nodes[bone]

    assert arm.apply([0, 1, 0]) == pytest.approx([0, -1, 0], abs=0.01)
