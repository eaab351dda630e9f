"""Mixamo's skeleton and Ready Player Me's morphs, as code written for those expects them.

A clip for that skeleton says which way each bone points, not how far it has turned. So the bones
must have its axes, and must lie in our T-pose as its own do in a standing body.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from boothkit.arrays import Floats, unit
from fitting.figure.model import Bones, Deltas, Model, Morph, Surface

_SIDES = ("Left", "Right")
# Degrees by which its bones lean when it stands at ease.
_TRUNK_FORWARD = {"Hips": 1, "Spine": -3, "Spine1": -4, "Spine2": -1, "Neck": 2, "Head": 5}
_COLLAR_BACK, _FOOT_DOWN = 7, 32
_COLLAR_DOWN = -4  # not quite: raised arms lift the shoulders, which should drop as the arms do
_TOE_HEIGHT_M = 0.005

_EXTRA_MORPHS = {
    "mouthOpen": {"jawOpen": 0.5},
    "mouthSmile": {f"mouthSmile{side}": 0.8 for side in _SIDES},
    "eyesClosed": {f"eyeBlink{side}": 1.0 for side in _SIDES},
    "eyesLookUp": {f"eyeLookUp{side}": 1.0 for side in _SIDES},
    "eyesLookDown": {f"eyeLookDown{side}": 1.0 for side in _SIDES},
}


def for_mixamo(model: Model) -> Model:
    """The same surfaces, with some joints moved by a few centimetres inside them."""
    parts = {name: tuple(map(_with_extras, part)) for name, part in model.parts.items()}
    morph_names = tuple(dict.fromkeys([*model.morph_names, *_EXTRA_MORPHS]))
    bones = replace(model.bones, joints=_joints(model.bones))
    return replace(
        model, parts=parts, bones=replace(bones, axes=_axes(bones)), morph_names=morph_names
    )


def _joints(bones: Bones) -> Floats:
    joints = bones.joints.astype(float)
    at = dict(zip(bones.names, joints, strict=True))  # views, so that writing moves the joint

    trunk = [at[name] for name in (*_TRUNK_FORWARD, "HeadTop_End")]
    heights, depths = np.array(trunk).T[1:]
    leans = np.cumsum([0, *np.diff(heights) * _slope(list(_TRUNK_FORWARD.values()))])
    for joint, depth in zip(trunk, leans + np.mean(depths - leans), strict=True):
        joint[[0, 2]] = trunk[0][0], depth

    for side in _SIDES:
        collar, arm = at[f"{side}Shoulder"], at[f"{side}Arm"]
        collar[1:] = arm[1:] + abs(arm[0] - collar[0]) * _slope([_COLLAR_DOWN, _COLLAR_BACK])
        ankle, toe, tip = (at[side + name] for name in ("Foot", "ToeBase", "Toe_End"))
        toe[1] = tip[1] = _TOE_HEIGHT_M
        ankle[1] = toe[1] + (toe[2] - ankle[2]) * _slope(_FOOT_DOWN)
    return joints


def _slope(degrees: float | list[int]) -> Floats:
    return np.tan(np.radians(degrees))


def _axes(bones: Bones) -> Floats:
    """+Y runs along each bone. +Z is forward, but down through the palms and up from the feet."""
    onward = dict(pairwise([*_TRUNK_FORWARD, "HeadTop_End"]))
    onward |= {f"{side}Hand": f"{side}HandMiddle1" for side in _SIDES}
    axes = np.tile(np.eye(3), (len(bones.names), 1, 1))
    for bone, name in enumerate(bones.names):
        children = np.flatnonzero(bones.parents == bone)
        if name in ("LeftEye", "RightEye"):  # they look along +Z
            continue
        if not len(children):
            axes[bone] = axes[bones.parents[bone]]
            continue
        end = bones.joint(onward[name]) if name in onward else bones.joints[children[0]]
        along, facing = unit(end - bones.joints[bone]), np.array([0.0, 0, 1])
        limb = name.removeprefix("Left").removeprefix("Right")
        if limb.startswith(("Shoulder", "Arm", "ForeArm", "Hand")):
            facing = np.array([0.0, -1, 0])
        elif limb in ("Foot", "ToeBase") or abs(along[2]) > 0.9:
            facing = np.array([0.0, 1, 0])
        across = unit(np.cross(along, facing))
        axes[bone] = np.column_stack([across, along, np.cross(across, along)])
    return axes


def _with_extras(surface: Surface) -> Surface:
    morphs = dict(surface.morphs)
    for name, mix in _EXTRA_MORPHS.items():
        if present := [(morphs[each], weight) for each, weight in mix.items() if each in morphs]:
            positions = _summed([(morph.positions, weight) for morph, weight in present])
            morphs[name] = Morph(positions, _summed([(morph.normals, w) for morph, w in present]))
    return replace(surface, morphs=morphs)


def _summed(terms: list[tuple[Deltas, float]]) -> Deltas:
    moved = np.concatenate([deltas.vertices for deltas, _ in terms])
    vertices, rows = np.unique(moved, return_inverse=True)
    values = np.zeros((len(vertices), 3), np.float32)
    np.add.at(values, rows, np.vstack([weight * deltas.values for deltas, weight in terms]))
    return Deltas(vertices, values)
