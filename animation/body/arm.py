"""Posing an arm from where its wrist is to be, clear of the body.

Everything here is a left arm, in the chest's frame. `mirrored` makes right arms of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from animation.body.physique import Physique
from animation.data import load_table
from boothkit.arrays import Floats, dot, smoothstep, unit

# An arm's pose is a row of numbers that can be blended. The wrist is placed by its direction and
# distance from the shoulder, so that on its way it swings in an arc.
_DIRECTION, _REACH, _ELBOW, _TWIST, _BEND = slice(0, 3), 3, slice(4, 7), 7, slice(8, 10)
_LIFT, _HUNCH, _SPREAD, _CURLS = 10, 11, 12, slice(13, 18)
_WIDTH = 18

REST = {
    "wrist": [0.14, -0.965, 0.1],
    "elbow": [0.35, 0, -1],
    "fingers": [0.02, -1, 0.2],
    "palm": [-1, 0, -0.35],
    "shape": "relaxed",
}

_LONGEST_REACH = 0.99  # of the arm: a locked elbow looks wooden
_MOST_TWIST, _MOST_BEND = np.radians(115), np.radians(65)
_REACHING_ACROSS = np.radians(20)  # how far the shoulder comes forward
_FOREARM_TWIST = 0.55  # the rig has no twist bones, so the elbow and the wrist share it
_GAP_M = 0.004
_HAND_GIRTH = 0.6  # of the wrist's, so that gloves count
_SWAY_ROOM_M = 0.018  # below the chest, the hips move under a hanging hand
_YIELDING = 0.85  # of an arm's radius: flesh and cloth give way
_ALONG_FOREARM = np.linspace(0, 1, 5)
# In palm's lengths from the wrist: where the index and little fingers start, twice, and the thumb.
_ON_HAND = np.array([[1, 0, 0.3], [0.9, 0, -0.4]] * 2 + [[0.9, -0.4, 0.6]])
_CLEARING_STEPS = 10
_FINGERS = {"Index": -9, "Middle": -1, "Ring": 6, "Pinky": 15}  # degrees about Y when spread
_KNUCKLES_DEG = (82, 98, 58)
_THUMB_DEG = ((38, 8, -16), (15, 28, -22), (20, 42, -20))  # about X, Y and Z in a fist
_THUMB_TUCK_DEG = 26  # towards the fingers, when they are together


@dataclass(frozen=True, eq=False)
class _Limb:
    """Each holds a value for every frame."""

    collar: Rotation
    upper: Rotation  # in the chest's frame, as is the next
    lower: Rotation  # before it twists
    shoulder: Floats
    elbow: Floats
    wrist: Floats


def arm_row(physique: Physique, pose: Mapping[str, Any]) -> Floats:
    """The row for a pose of data/gestures.toml."""
    row: Floats = np.zeros((1, _WIDTH))
    offset = np.array(pose["wrist"])
    row[:, _LIFT] = np.radians(pose.get("shrug", 0) - 6 + 24 * smoothstep(-0.6, 0.9, offset[1]))
    offset = offset * physique.arm_m
    if (anchor := pose.get("anchor", "shoulder")) != "shoulder":
        row[:, _HUNCH] = _REACHING_ACROSS
        offset += physique.anchors[anchor] - _shoulder(physique, row)[1][0]
    _aim(row, offset[None])
    row[:, _ELBOW] = unit(np.array(pose["elbow"], float))
    shape = load_table("hands")[pose["shape"]]
    row[:, _CURLS], row[:, _SPREAD] = shape["curl"], shape["spread"]
    for _ in range(2):  # moving the arm clear turns the hand, and turning the hand needs room
        _face_hand(row, _solve(physique, row).lower, pose)
        row = _cleared(physique, row)
    return row[0]


def arm_turns(physique: Physique, rows: Floats) -> dict[str, Rotation]:
    """Each bone's turn relative to its parent, for `rows` (frames, width)."""
    rows = _cleared(physique, rows)
    limb = _solve(physique, rows)
    forearm = limb.lower * _about(0, _FOREARM_TWIST * rows[:, _TWIST])
    turns = {
        "Shoulder": limb.collar,
        "Arm": limb.collar.inv() * limb.upper,
        "ForeArm": limb.upper.inv() * forearm,
        "Hand": forearm.inv() * _hand(limb, rows),
    }
    thumb, *curls = rows[:, _CURLS].T
    for knuckle, degrees in enumerate(_THUMB_DEG, 1):
        turns[f"HandThumb{knuckle}"] = Rotation.from_euler("xyz", np.outer(thumb, degrees), True)
    tuck = np.radians(_THUMB_TUCK_DEG) * (1 - rows[:, _SPREAD]) * smoothstep(-0.4, 0.2, thumb)
    turns["HandThumb1"] = turns["HandThumb1"] * _about(1, tuck * (1 - np.maximum(thumb, 0)))
    for (finger, fan), curl in zip(_FINGERS.items(), curls, strict=True):
        for knuckle, angle in enumerate(_KNUCKLES_DEG, 1):
            turns[f"Hand{finger}{knuckle}"] = _about(2, -np.radians(angle) * curl)
        fanned = _about(1, np.radians(fan) * rows[:, _SPREAD])
        turns[f"Hand{finger}1"] = fanned * turns[f"Hand{finger}1"]
    return turns


def mirrored(turns: Rotation) -> Rotation:
    return Rotation.from_quat(turns.as_quat() * [1, -1, -1, 1])


def _about(axis: int, angles: Floats) -> Rotation:
    return Rotation.from_rotvec(np.outer(angles, np.eye(3)[axis]))


def _aim(rows: Floats, offsets: Floats) -> None:
    rows[:, _DIRECTION], rows[:, _REACH] = unit(offsets), np.sqrt(dot(offsets, offsets))


def _shoulder(physique: Physique, rows: Floats) -> tuple[Rotation, Floats]:
    collar = _about(1, -rows[:, _HUNCH]) * _about(2, rows[:, _LIFT])
    return collar, physique.collar + collar.apply(physique.shoulder - physique.collar)


def _solve(physique: Physique, rows: Floats) -> _Limb:
    upper_m, lower_m = physique.upper_arm_m, physique.forearm_m
    collar, shoulder = _shoulder(physique, rows)
    reach = np.clip(rows[:, [_REACH]], 0.3 * physique.arm_m, _LONGEST_REACH * physique.arm_m)
    along = unit(rows[:, _DIRECTION])
    aside = unit(rows[:, _ELBOW] - dot(rows[:, _ELBOW], along)[:, None] * along)
    cosine = (upper_m**2 + reach**2 - lower_m**2) / (2 * upper_m * reach)
    sine = np.sqrt(1 - cosine**2)
    # In the T-pose the arm lies along X, and the elbow bends it towards Z.
    bone, inside = cosine * along + sine * aside, sine * along - cosine * aside
    upper = Rotation.from_matrix(np.stack([bone, np.cross(inside, bone), inside], axis=2))
    bend = np.arccos((reach[:, 0] ** 2 - upper_m**2 - lower_m**2) / (2 * upper_m * lower_m))
    elbow, wrist = shoulder + upper_m * bone, shoulder + reach * along
    return _Limb(collar, upper, upper * _about(1, -bend), shoulder, elbow, wrist)


def _hand(limb: _Limb, rows: Floats) -> Rotation:
    bend = Rotation.from_rotvec(np.pad(rows[:, _BEND], ((0, 0), (1, 0))))
    return limb.lower * _about(0, rows[:, _TWIST]) * bend


def _face_hand(row: Floats, lower: Rotation, pose: Mapping[str, Any]) -> None:
    """Twist and bend the wrist, as far as a wrist can, to face the hand as `pose` asks."""
    facing = [unit(np.array(pose[key], float)) for key in ("fingers", "palm")]
    hand = Rotation.align_vectors(facing, [[1, 0, 0], [0, -1, 0]], weights=[np.inf, 1])[0]
    x, _, _, w = (lower.inv() * hand).as_quat(canonical=True)[0]
    row[:, _TWIST] = np.clip(2 * np.arctan2(x, w), -_MOST_TWIST, _MOST_TWIST)
    bend = ((lower * _about(0, row[:, _TWIST])).inv() * hand).as_rotvec()[0, 1:]
    row[:, _BEND] = bend * min(1, _MOST_BEND / max(np.linalg.norm(bend), 1e-9))


def _cleared(physique: Physique, rows: Floats) -> Floats:
    """The rows with the wrist moved out and the elbow swung out, until nothing is in the trunk."""
    rows = rows.copy()
    girths = np.interp(_ALONG_FOREARM, [0, 1], [physique.elbow_radius_m, physique.wrist_radius_m])
    radii = np.array(
        [_YIELDING * girths[0], *girths[1:], *[_HAND_GIRTH * girths[-1]] * len(_ON_HAND)]
    )
    by_elbow = np.pad(smoothstep(0.75, 0.25, _ALONG_FOREARM), (0, len(_ON_HAND)))
    busy = np.arange(len(rows))
    for _ in range(_CLEARING_STEPS):
        moving = rows[busy]
        limb = _solve(physique, moving)
        points = _probes(physique, limb, moving)
        distances, outward = physique.clearance(points)
        below_chest = smoothstep(0.5, 0.9, (physique.shoulder[1] - points[..., 1]) / physique.arm_m)
        depths = np.maximum(radii + _GAP_M + _SWAY_ROOM_M * below_chest - distances, 0)
        pushes = depths[..., None] * outward
        shares = depths**2 / (np.sum(depths**2, axis=1, keepdims=True) + 1e-12)
        swing = np.einsum("fp,fpi->fi", shares * by_elbow, pushes)
        # A bent arm can clear its elbow by swinging it, and leave the hand where it belongs.
        shares *= 1 - by_elbow * smoothstep(0.95, 0.8, moving[:, [_REACH]] / physique.arm_m)
        _aim(moving, limb.wrist + np.einsum("fp,fpi->fi", shares, pushes) - limb.shoulder)
        moving[:, _ELBOW] = unit(unit(moving[:, _ELBOW]) + 7 * swing)
        rows[busy] = moving
        if not len(busy := busy[depths.max(axis=1) > 0.0003]):
            break
    return rows


def _probes(physique: Physique, limb: _Limb, rows: Floats) -> Floats:
    """(frames, probes, 3) from the elbow to the wrist, then fingertips, knuckles and thumb."""
    curls = np.radians(130) * rows[:, _CURLS][:, [1, 4]]
    places = np.tile(physique.palm_m * _ON_HAND, (len(rows), 1, 1))
    places[:, :2, :2] += physique.finger_m * np.dstack([np.cos(curls), -0.7 * np.sin(curls)])
    on_hand = limb.wrist[:, None] + places @ _hand(limb, rows).as_matrix().transpose(0, 2, 1)
    on_arm = limb.elbow[:, None] + _ALONG_FOREARM[:, None] * (limb.wrist - limb.elbow)[:, None]
    return np.concatenate([on_arm, on_hand], axis=1)
