"""Playing motion capture on an avatar of other proportions.

Each bone takes the turn that its counterpart has in the world, from the T-pose.
"""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from animation.body.axes import Y, to_avatar_axes
from animation.body.bvh import Capture, Poses
from animation.body.bvh_map import BvhMap
from animation.body.footlock import Leg, contacts, pin_feet
from animation.body.humanoid import ARM, LEG, SIDES, Humanoid, find_humanoid, leg_length
from animation.body.rest_pose import binds_from_motion, binds_from_pose, is_standing, swing
from animation.clip import Motion
from animation.curves import FACE_RATE, frame_times
from boothkit.arrays import Floats
from fitting.figure.model import Bones

_JUMP_DEG = 30  # from the first frame to the second, when the first is only a T-pose for reference
_RATE = FACE_RATE  # a run or a jump needs more keys than a gesture
_STUDIED_FRAMES = 400  # spread over the capture, to tell its skeleton and axes by


def retarget(
    capture: Capture, bones: Bones, duration_s: float, given: BvhMap | None = None
) -> Motion:
    """It lasts for `duration_s` if that is longer, holding its last pose."""
    given = given or BvhMap()
    played = capture.frames(slice(1, None)) if _opens_with_reference(capture) else capture
    studied = played.frames(slice(None, None, -(-len(played.values) // _STUDIED_FRAMES))).poses()
    humanoid = find_humanoid(capture, studied, given.joints)
    rest = _rest(capture, humanoid, given.rest_frame)
    axes = to_avatar_axes(capture.label, humanoid, studied, rest, given)
    if rest:
        binds = binds_from_pose(humanoid, rest, bones)
    else:
        binds = binds_from_motion(humanoid, studied, bones, axes.apply(Y, inverse=True))

    poses, key_times = played.poses(), np.arange(len(played.values)) * played.frame_s
    times = frame_times(max(duration_s, key_times[-1]), _RATE)
    scale = _leg_length(bones) / leg_length(humanoid, studied)
    world, paths = {}, {}
    for bone, joint in humanoid.items():
        world[bone] = axes * _resampled(poses.turns[joint], key_times, times) * binds[bone]
        path = scale * axes.apply(poses.places[joint])
        paths[bone] = np.column_stack([np.interp(times, key_times, axis) for axis in path.T])
    for side, limb in product(SIDES, (ARM, LEG)):
        for bone, end in pairwise(side + bone for bone in limb):  # there may be joints between
            ours = world[bone].apply(bones.joint(end) - bones.joint(bone))
            world[bone] = swing(ours, paths[end] - paths[bone]) * world[bone]

    sockets = (paths["LeftUpLeg"] + paths["RightUpLeg"]) / 2
    socket = (bones.joint("LeftUpLeg") - bones.joint("Hips")) * [0, 1, 1]
    shift = sockets - sockets[0] + socket - world["Hips"].apply(socket)
    motion = Motion(times, _relative(world, bones), shift)
    motion = _grounded(motion, bones, key_times[-1])
    still = {
        side + bone: contacts(paths.get(side + bone, paths[f"{side}Foot"]), _RATE)
        for side, bone in product(SIDES, ("Foot", "ToeBase"))
    }
    return pin_feet(bones, motion, still, _RATE)


def _opens_with_reference(capture: Capture) -> bool:
    """The CMU conversions put a T-pose before the first captured frame."""
    if len(capture.values) < 3 or not capture.rotation_columns:
        return False
    steps = np.diff(capture.values[:3, capture.rotation_columns], axis=0)
    first, second = np.abs((steps + 180) % 360 - 180).max(axis=1)
    return first > max(_JUMP_DEG, 3 * second) and capture.frame_s < 0.1


def _rest(capture: Capture, humanoid: Humanoid, frame: int | None) -> Poses | None:
    """A pose in which the performer stands at rest, if the file has one."""
    if frame is not None:
        return capture.frames(slice(frame, frame + 1)).poses()
    candidates = [capture.zero_pose()]
    if _opens_with_reference(capture):
        candidates.append(capture.frames(slice(1)).poses())
    return next((pose for pose in candidates if is_standing(humanoid, pose)), None)


def _resampled(turns: Rotation, key_times: Floats, times: Floats) -> Rotation:
    if len(key_times) == 1:
        return turns[np.zeros(len(times), int)]
    return Slerp(key_times, turns)(np.minimum(times, key_times[-1]))


def _leg_length(bones: Bones) -> float:
    chain = [bones.joint(f"Left{bone}") for bone in LEG]
    return float(np.linalg.norm(np.diff(chain, axis=0), axis=1).sum())


def _relative(world: dict[str, Rotation], bones: Bones) -> dict[str, Rotation]:
    """Each bone's turn from its parent. One with no counterpart is carried along."""
    turns, carried = {}, {-1: Rotation.identity()}
    for index, (bone, parent) in enumerate(zip(bones.names, bones.parents, strict=True)):
        carried[index] = world.get(bone, carried[parent])
        if bone in world:
            turns[bone] = carried[parent].inv() * world[bone]
    return turns


def _grounded(motion: Motion, bones: Bones, captured_s: float) -> Motion:
    """With the feet's lowest level, less the lowest 5% of frames, on the floor."""
    lift = np.min([Leg(bones, motion, side).lift for side in SIDES], axis=0)
    floor = np.percentile(lift[motion.times <= captured_s + 1e-6], 5)
    return replace(motion, shift=motion.shift - floor * Y)
