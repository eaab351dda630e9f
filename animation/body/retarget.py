"""Playing motion capture on an avatar of other proportions.

Each bone takes the turn that its counterpart has in the world. The skeletons rest differently
(CMU's legs are 20 degrees apart), so each limb is first swung to lie as the performer's does.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from animation.body.bvh import Capture, Joint
from animation.clip import Motion
from animation.curves import FACE_RATE, frame_times
from boothkit.arrays import Floats, unit
from boothkit.errors import InputError
from fitting.figure.model import Bones

_SIDES = ("Left", "Right")
_CMU_TRUNK = {"Spine": "LowerBack", "Spine1": "Spine", "Spine2": "Spine1", "Neck": "Neck1"}
_LIMBS = {"Arm": "ForeArm", "ForeArm": "Hand", "UpLeg": "Leg", "Leg": "Foot"}  # and their far ends
_TIPS = {"Hand": "ForeArm", "Foot": "Leg", "ToeBase": "Leg"}  # each rests in line with a limb
_OPTIONAL = (
    "Spine",
    "Spine1",
    "Spine2",
    "Neck",
    *(s + b for s in _SIDES for b in ("Shoulder", "ToeBase")),
)
_NEEDED = ("Hips", "Head", *(s + b for s in _SIDES for b in (*_LIMBS, "Hand", "Foot")))
_JUMP_DEG = 30  # from the first frame to the second, when the first is only a T-pose for reference
_RATE = FACE_RATE  # a run or a jump needs more keys than a gesture
_AXES = Rotation.create_group("O")  # every way of laying three axes along three others


def retarget(capture: Capture, bones: Bones, duration_s: float) -> Motion:
    """It lasts for `duration_s` if that is longer, holding its last pose."""
    sources = _counterparts(capture, bones)
    upright = _upright(sources)
    rest = {bone: upright.apply(joint.rest) for bone, joint in sources.items()}
    world = _without_reference_pose(capture).world()
    key_times = np.arange(len(world[sources["Hips"]][1])) * capture.frame_s
    times = frame_times(max(duration_s, key_times[-1]), _RATE)

    swings = {}
    for side in _SIDES:
        for limb, end in _LIMBS.items():
            theirs = rest[side + end] - rest[side + limb]
            if not theirs.any():
                raise InputError(f"{capture.label}: {side}{limb} has no length.", "Check OFFSET.")
            ours = bones.joint(side + end) - bones.joint(side + limb)
            swings[side + limb] = Rotation.align_vectors(unit(theirs), unit(ours))[0]
        swings |= {side + tip: swings[side + limb] for tip, limb in _TIPS.items()}

    turns, carried = {}, {-1: Rotation.identity()}
    for index, (bone, parent) in enumerate(zip(bones.names, bones.parents, strict=True)):
        carried[index] = carried[parent]
        if bone in sources:
            turn = upright * _resampled(world[sources[bone]][0], key_times, times) * upright.inv()
            carried[index] = turn * swings.get(bone, Rotation.identity())
            turns[bone] = carried[parent].inv() * carried[index]

    sockets = upright.apply(sum(world[sources[f"{side}UpLeg"]][1] for side in _SIDES) / 2)
    scale = _leg_length({bone: bones.joint(bone) for bone in rest}) / _leg_length(rest)
    path = scale * np.column_stack([np.interp(times, key_times, axis) for axis in sockets.T])
    socket = (bones.joint("LeftUpLeg") - bones.joint("Hips")) * [0, 1, 1]
    shift = path - path[0] + socket - turns["Hips"].apply(socket)
    captured = times <= key_times[-1] + 1e-6
    shift[:, 1] -= np.percentile((shift[:, 1] + _lift(bones, turns))[captured], 5)
    return Motion(times, turns, shift)


def _counterparts(capture: Capture, bones: Bones) -> dict[str, Joint]:
    """By the avatar's bone. Mixamo's names serve too, with any prefix."""
    joints = {joint.name.rpartition(":")[2].lower(): joint for joint in capture.joints}
    renamed = _CMU_TRUNK if "lowerback" in joints else {}
    found = {bone: joints.get(renamed.get(bone, bone).lower()) for bone in (*_NEEDED, *_OPTIONAL)}
    if missing := [bone for bone in _NEEDED if not found[bone]]:
        raise InputError(
            f"{capture.label} has no joint called {', '.join(missing[:4])}.",
            "Give a BVH with the CMU skeleton's names, or Mixamo's.",
        )
    return {bone: joint for bone, joint in found.items() if joint and bone in bones.names}


def _upright(sources: dict[str, Joint]) -> Rotation:
    """From the file's axes to the avatar's, for files that have Z up or face another way."""
    left = sources["LeftUpLeg"].rest - sources["RightUpLeg"].rest
    up = sources["Head"].rest - sources["Hips"].rest
    return _AXES[int((_AXES.apply(unit(left))[:, 0] + _AXES.apply(unit(up))[:, 1]).argmax())]


def _without_reference_pose(capture: Capture) -> Capture:
    """The CMU conversions put a T-pose before the first captured frame."""
    columns = [c for joint in capture.joints for n, c in joint.channels.items() if "rot" in n]
    if len(capture.values) < 3 or not columns:
        return capture
    steps = np.diff(capture.values[:3, columns], axis=0)
    first, second = np.abs((steps + 180) % 360 - 180).max(axis=1)
    jumps = first > max(_JUMP_DEG, 3 * second) and capture.frame_s < 0.1
    return replace(capture, values=capture.values[1:]) if jumps else capture


def _resampled(turns: Rotation, key_times: Floats, times: Floats) -> Rotation:
    if len(key_times) == 1:
        return turns[np.zeros(len(times), int)]
    return Slerp(key_times, turns)(np.minimum(times, key_times[-1]))


def _leg_length(places: dict[str, Floats]) -> float:
    chain = [places[bone] for bone in ("LeftUpLeg", "LeftLeg", "LeftFoot")]
    return float(np.linalg.norm(np.diff(chain, axis=0), axis=1).sum())


def _lift(bones: Bones, turns: dict[str, Rotation]) -> Floats:
    """(frames,) how far the lowest ankle or toe is above its standing height, if the hips stay."""
    lifts = []
    for side in _SIDES:
        chain = ["Hips", *(side + bone for bone in ("UpLeg", "Leg", "Foot", "ToeBase"))]
        turn, place = Rotation.identity(), bones.joint("Hips")
        for bone, end in pairwise(chain):
            turn = turn * turns[bone]
            place = place + turn.apply(bones.joint(end) - bones.joint(bone))
            if end.endswith(("Foot", "ToeBase")):
                lifts.append(place[:, 1] - bones.joint(end)[1])
    return np.min(lifts, axis=0)
