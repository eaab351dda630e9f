"""How each of a capture's joints would be turned if the performer stood in the avatar's T-pose.

Many files rest in a T-pose, an A-pose or with the arms hanging. In others every bone lies along
one axis when nothing is turned, and the answer has to come from the motion.
"""

from itertools import pairwise, product

import numpy as np
from scipy.spatial.transform import Rotation

from animation.body.axes import X, Y, Z, frame, headward, leftward
from animation.body.bvh import Joint, Poses
from animation.body.humanoid import ARM, LEG, SIDES, Humanoid, leg_length
from boothkit.arrays import Floats, Ints, dot, unit
from fitting.figure.model import Bones

Binds = dict[str, Rotation]  # by bone: from the avatar's T-pose to the joint's own axes

_SQUARE = Rotation.create_group("O")  # every way of laying three axes along three others
_NEARLY_SQUARE_RAD = np.radians(35)
_CLEAR_BEND = 0.45  # the sine of a knee's or an elbow's angle that shows its hinge
_THUMBWARD = Z - 0.4 * Y  # ahead, and a little toward the palm
_ALWAYS = slice(None)


def is_standing(humanoid: Humanoid, pose: Poses) -> bool:
    """Whether a single frame is upright and symmetric, with limbs straight and toes forward."""
    left, up = leftward(humanoid, pose)[0], headward(humanoid, pose)[0]
    axes = frame(up, left, to=(Y, X))
    at = {bone: axes.apply(pose.places[joint][0]) for bone, joint in humanoid.items()}
    checks = [abs(left @ up) < 0.2]
    for bones in (ARM, LEG):
        one, other = (unit(np.diff([at[side + b] for b in bones], axis=0)) for side in SIDES)
        checks += [(dot(one, other * [-1, 1, 1]) > 0.9).all(), one[0] @ one[1] > 0.6]
        checks.append(one[0, 1] < -0.8 if bones is LEG else one[0, 0] > -0.1 and one[0, 1] < 0.5)
    if "LeftToeBase" in at:
        checks.append(unit(at["LeftToeBase"] - at["LeftFoot"])[2] > 0.4)
    return all(checks)


def binds_from_pose(humanoid: Humanoid, pose: Poses, bones: Bones) -> Binds:
    """Each limb is swung to lie as the performer's does: CMU's legs rest 20 degrees apart."""
    stood = frame(Y, X, to=(headward(humanoid, pose)[0], leftward(humanoid, pose)[0]))
    stood = _squared(stood, np.radians(15))
    posed = dict.fromkeys(humanoid, stood)
    for side, (upper, lower, *tips) in product(SIDES, (ARM, (*LEG, "ToeBase"))):
        for start, end in pairwise(side + bone for bone in (upper, lower, tips[0])):
            ours = stood.apply(bones.joint(end) - bones.joint(start))
            posed[start] = swing(ours, pose.span(humanoid[start], humanoid[end])[0]) * stood
        posed |= {side + tip: posed[side + lower] for tip in tips}
    return {bone: pose.turns[joint][0].inv() * posed[bone] for bone, joint in humanoid.items()}


def binds_from_motion(humanoid: Humanoid, poses: Poses, bones: Bones, up: Floats) -> Binds:
    """Limbs are known by their hinges, hands by their thumbs, and feet by the floor.

    Any other bone is taken to lie as its parent does on average. `up` is the file's.
    """
    study = _Study(humanoid, poses, bones)
    chest = study.trunk()
    for side, outward in zip(SIDES, (X, -X), strict=True):
        study.limb([side + bone for bone in ARM], chest, flexing=Z)
        study.limb([side + bone for bone in LEG], "Hips", flexing=-Z)
        study.hand(f"{side}Hand", outward)
        study.foot(f"{side}Foot", f"{side}ToeBase", up)
        if f"{side}Shoulder" in humanoid:
            study.binds[f"{side}Shoulder"] = study.like(f"{side}Shoulder", chest)
    return study.binds


class _Study:
    def __init__(self, humanoid: Humanoid, poses: Poses, bones: Bones) -> None:
        self._humanoid, self._poses, self._bones = humanoid, poses, bones
        self.binds: Binds = {}

    def like(self, bone: str, parent: str, frames: slice | Ints = _ALWAYS) -> Rotation:
        own, carrier = (self._poses.turns[self._humanoid[each]] for each in (bone, parent))
        return (own.inv() * carrier)[frames].mean() * self.binds[parent]

    def trunk(self) -> str:
        """Returns the bone that carries the arms."""
        humanoid = self._humanoid
        left, up = (self._local("Hips", way(humanoid, self._poses)) for way in (leftward, headward))
        self.binds["Hips"] = _squared(frame(X, Y, to=(left, up)), np.radians(45))
        spine = [bone for bone in ("Hips", "Spine", "Spine1", "Spine2") if bone in humanoid]
        for parent, bone in pairwise(spine + [b for b in ("Neck", "Head") if b in humanoid]):
            self.binds[bone] = _squared(self.like(bone, parent))
        return spine[-1]

    def limb(self, names: list[str], parent: str, flexing: Floats) -> None:
        """`flexing` is the way that its far end goes when it bends from the T-pose."""
        joints = [self._humanoid[name] for name in names]
        spans = [unit(self._poses.span(*link)) for link in pairwise(joints)]
        hinges = np.cross(spans[0], spans[1])
        sines = np.linalg.norm(hinges, axis=1, keepdims=True)
        for (bone, end), span in zip(pairwise(names), spans, strict=True):
            ours, theirs = self._bones.joint(end) - self._bones.joint(bone), self._local(bone, span)
            if np.percentile(sines, 95) > _CLEAR_BEND:
                hinge = self._local(bone, hinges * sines**2)
                self.binds[bone] = frame(ours, np.cross(ours, flexing), to=(theirs, hinge))
            else:
                carried = self.like(bone, parent)
                self.binds[bone] = swing(carried.apply(ours), theirs) * carried
            parent = bone
        self.binds[names[2]] = self.like(names[2], parent)

    def hand(self, bone: str, outward: Floats) -> None:
        wrist = self._humanoid[bone]
        thumb, fingers = np.zeros(3), np.zeros(3)
        for root in wrist.children:
            digits = thumb if "thumb" in root.name.lower() else fingers
            digits += self._local(bone, self._poses.span(wrist, _tip(root)))
        if np.linalg.norm(np.cross(unit(fingers), unit(thumb))) > 0.2:
            self.binds[bone] = frame(outward, _THUMBWARD, to=(fingers, thumb))
        self.binds[bone] = _squared(self.binds[bone])

    def foot(self, bone: str, toe: str, up: Floats) -> None:
        ankle, guess = self._humanoid[bone], self.binds[bone]
        heights = self._poses.places[ankle] @ up / leg_length(self._humanoid, self._poses)
        planted = np.flatnonzero(heights <= np.percentile(heights, 20) + 0.005)
        sole, ahead = self._local(bone, up, planted), guess.apply(Z)
        if toe in self._humanoid:
            ahead = self._local(bone, self._poses.span(ankle, self._humanoid[toe]))
        if unit(sole) @ guess.apply(Y) > 0.7:  # or the performer is not on their feet
            self.binds[bone] = frame(Y, Z, to=(sole, ahead))
        if toe in self._humanoid:
            self.binds[toe] = self.like(toe, bone, planted)

    def _local(self, bone: str, vectors: Floats, frames: slice | Ints = _ALWAYS) -> Floats:
        """(3,) the mean of the world's `vectors`, in the axes of the bone's joint."""
        turns = self._poses.turns[self._humanoid[bone]]
        return turns.apply(vectors, inverse=True)[frames].mean(axis=0)


def swing(start: Floats, end: Floats) -> Rotation:
    """The shortest turns from directions `start` to `end`, (..., 3). None where either is zero."""
    start, end = unit(start), unit(end)
    axis = np.cross(start, end)
    angle = np.arctan2(np.linalg.norm(axis, axis=-1), dot(start, end))
    return Rotation.from_rotvec(unit(axis) * angle[..., None])


def _squared(turn: Rotation, within_rad: float = _NEARLY_SQUARE_RAD) -> Rotation:
    """Riggers lay a joint's axes along the body's, so a turn near a square one is that one."""
    misses = (_SQUARE * turn.inv()).magnitude()
    return _SQUARE[int(misses.argmin())] if misses.min() < within_rad else turn


def _tip(joint: Joint) -> Joint:
    return _tip(joint.children[0]) if joint.children else joint
