import numpy as np
import pytest

from animation.body.gestures import library
from animation.data import load_table
from fitting.render.raster import rasterise
from tests.support.performers import Player, performer, posed_joints

ARM_GESTURES = [name for name, movement in library().items() if movement.hand]


def alone(actor, name, hand=""):
    attribute = hand and f'hand="{hand}"'
    performance = actor.perform(f'<speak><gesture name="{name}" {attribute}/></speak>')
    return performance.clip.motion, performance.timeline()["gestures"][0]


def at_peak(name, hand="", person="average"):
    motion, cue = alone(performer(person), name, hand)
    return posed_joints(performer(person).model.bones, motion.pose(cue["peak_s"]))


def deepest_m(model, pose):
    """How far a forearm or hand must move to leave the trunk, judged from four depth maps of it."""
    names = model.bones.names
    limbs = np.array([["ForeArm" in n or "Hand" in n, "Arm" in n or "Hand" in n] for n in names])
    meshes = model.meshes(pose=pose)
    starts = np.cumsum([0, *(len(mesh.positions) for mesh in meshes)])
    points = np.vstack([mesh.positions for mesh in meshes])
    triangles = np.vstack([m.triangles + start for m, start in zip(meshes, starts, strict=False)])
    shares = [np.einsum("nk,nkj->nj", s.weights, limbs[s.bones]) for s in model.surfaces]
    lower, arm = np.vstack(shares).T
    trunk, hands = triangles[(arm[triangles] < 0.3).all(axis=1)], lower > 0.9
    depths = []
    for across, along, sign in ((0, 2, 1), (0, 2, -1), (2, 0, 1), (2, 0, -1)):
        pixels = (points[:, [across, 1]] + [1, 0]) * 150
        away = 2 + sign * points[:, along]
        surface = rasterise(pixels, away, trunk, (300, 400), perspective=False).depth
        column, row = np.round(pixels[hands]).astype(int).T
        depths.append(away[hands] - surface[row, column])
    return np.min(depths, axis=0).max(initial=0)


def test_the_library_is_whole():
    assert len(library()) >= 12
    assert {"wave", "point", "shrug", "nod"} <= set(library())
    assert all(m.face[0] in load_table("expressions") for m in library().values() if m.face)
    assert all(m.approach_s > m.lead_s for m in library().values())


@pytest.mark.parametrize(
    ("person", "look"),
    [("short and heavy", "casual"), ("tall and slim", "casual"), ("average", "astronaut")],
)
def test_no_gesture_passes_through_the_body(person, look):
    actor = performer(person, look, "low")
    depths = {}
    for name in ARM_GESTURES:
        motion, cue = alone(actor, name)
        moments = [*np.linspace(cue["start_s"], cue["peak_s"], 4), cue["release_s"]]
        depths[name] = max(deepest_m(actor.model, motion.pose(time_s)) for time_s in moments)
    assert {name: depth for name, depth in depths.items() if depth > 0.01} == {}

    pose = motion.pose(0)  # and the measure does notice an arm that is pressed into the hip
    pose["LeftArm"] = pose["LeftArm"].from_euler("z", -15, degrees=True) * pose["LeftArm"]
    assert deepest_m(actor.model, pose) > 0.02


@pytest.mark.parametrize("person", ["short and heavy", "tall and slim"])
def test_gestures_reach_their_marks_on_any_build(person):
    rest = at_peak("small_nod", person=person)
    wave, point, clap, shrug, bow = (
        at_peak(name, person=person) for name in ("wave", "point", "clap", "shrug", "bow")
    )
    assert wave["RightHand"][1] > rest["RightArm"][1] > wave["LeftHand"][1] + 0.3
    finger = point["RightHandIndex4"] - point["RightHandIndex1"]
    assert finger[2] > 0.95 * np.linalg.norm(finger)
    assert 0.005 < clap["LeftHandMiddle1"][0] - clap["RightHandMiddle1"][0] < 0.06
    assert shrug["LeftArm"][1] > rest["LeftArm"][1] + 0.025
    assert bow["Head"][2] > rest["Head"][2] + 0.12


def test_either_hand_can_be_asked_for():
    left, right = at_peak("wave", "left"), at_peak("wave", "right")
    assert left["LeftHand"] * [-1, 1, 1] == pytest.approx(right["RightHand"], abs=0.06)
    assert left["LeftHand"][1] > left["RightHand"][1] + 0.4


def test_gestures_crowded_together_are_spliced_smoothly_and_the_feet_stay_put():
    marks = "".join(f'<gesture name="{name}">go on</gesture> ' for name in library())
    actor = performer()
    performance = actor.perform(f"<speak>{marks}</speak>")
    motion, cues = performance.clip.motion, performance.timeline()["gestures"]
    assert sorted(cue["name"] for cue in cues if not cue["suggested"]) == sorted(library())
    for bone, turns in motion.turns.items():
        assert np.degrees((turns[1:] * turns[:-1].inv()).magnitude()).max() < 25, bone
    player = Player(actor.glb(performance))
    for time_s in [cue["peak_s"] for cue in cues[::3]]:
        ankle = player.joints(time_s)["LeftFoot"]
        assert ankle == pytest.approx(actor.model.bones.joint("LeftFoot"), abs=0.003)


def test_one_gesture_leads_into_the_next_without_dropping_the_arm():
    script = (
        '<speak><gesture name="wave">Good morning</gesture> to '
        '<gesture name="point">you</gesture></speak>'
    )
    performance = performer().perform(script, suggest=False)
    wave, point = performance.timeline()["gestures"]
    bones, motion = performer().model.bones, performance.clip.motion
    for time_s in np.linspace(wave["peak_s"], point["peak_s"], 12):
        assert posed_joints(bones, motion.pose(time_s))["RightHand"][1] > bones.joint("Spine1")[1]


def test_idling_sways_blinks_and_loops():
    clip = performer().idle(12)
    assert 0.004 < np.ptp(clip.motion.shift[:, 0]) < 0.04
    assert 2 <= np.sum(np.diff((clip.weights["eyeBlinkLeft"] > 0.95).astype(int)) == 1) <= 6
    assert np.degrees(clip.motion.turns["LeftEye"].magnitude()).max() > 2
    for bone, turns in clip.motion.turns.items():
        assert np.degrees((turns[0] * turns[-1].inv()).magnitude()) < 0.6, bone
