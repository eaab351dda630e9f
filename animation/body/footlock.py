"""Footskate clean-up: a foot that the performer held still is held still, by two-bone IK.

The avatar's proportions are not the performer's, so with the same turns its feet would slide.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d
from scipy.spatial.transform import Rotation

from animation.body.axes import X, Y
from animation.body.humanoid import LEG, SIDES
from animation.body.rest_pose import swing
from animation.clip import Motion
from animation.curves import blurred
from boothkit.arrays import Floats, Mask, dot, smoothstep, unit
from fitting.figure.model import Bones

_STILL_M_S, _MOVING_M_S = 0.25, 0.45  # real captures creep and jitter between these
_SHORTEST_CONTACT_S = 0.08
_EASING_S = 0.2
_KNEE_SMOOTHING_S = 0.025
_NEAR_FLOOR_M = 0.07  # a foot at rest above this is on a step, or held up
_LARGEST_CORRECTION_M = 0.1  # more than this is a slide that the performer meant
_LARGEST_DROP_M = 0.04


def contacts(path: Floats, rate: int) -> Mask:
    """(frames,) when a point of the performer's foot, (frames, 3) in metres, is at rest."""
    speed = np.linalg.norm(np.gradient(blurred(path, 0.03, rate), axis=0), axis=1) * rate
    still = speed < _MOVING_M_S
    for (run,) in find_objects(label(still)[0]):
        still[run] = speed[run].min() < _STILL_M_S and len(speed[run]) >= _SHORTEST_CONTACT_S * rate
    return still


class Leg:
    """One of the avatar's, through a motion. `turns` and `places` are by bone, in the world."""

    def __init__(self, bones: Bones, motion: Motion, side: str) -> None:
        self.names = [side + bone for bone in LEG]
        self.turns = {"Hips": motion.turns["Hips"]}
        self.places = {"Hips": bones.joint("Hips") + motion.shift}
        self.sole = (side + "Foot", side + "ToeBase")
        for parent, bone in pairwise(["Hips", *self.names, self.sole[1]]):
            self.turns[bone] = self.turns[parent] * motion.turns.get(bone, Rotation.identity())
            span = self.turns[parent].apply(bones.joint(bone) - bones.joint(parent))
            self.places[bone] = self.places[parent] + span
        # (frames,) how far the lower of ankle and toe is above its standing height
        self.lift = np.min([self.places[b][:, 1] - bones.joint(b)[1] for b in self.sole], axis=0)
        self.lengths = np.linalg.norm(np.diff([*map(bones.joint, self.names)], axis=0), axis=1)


def pin_feet(bones: Bones, motion: Motion, still: dict[str, Mask], rate: int) -> Motion:
    """`still` has the contacts of each Foot and ToeBase."""
    legs = [Leg(bones, motion, side) for side in SIDES]
    targets = [leg.places[leg.sole[0]] + _correction(leg, still, rate) for leg in legs]
    shortfall = np.max([_shortfall(*pair) for pair in zip(legs, targets, strict=True)], axis=0)
    held = maximum_filter1d(np.clip(shortfall, 0, _LARGEST_DROP_M), int(_EASING_S * rate) | 1)
    drop = np.outer(blurred(held, _EASING_S / 4, rate), Y)
    turns = dict(motion.turns)
    for leg, target in zip(legs, targets, strict=True):
        turns |= _reach(leg, target + drop, rate)
    return replace(motion, turns=turns, shift=motion.shift - drop)


def _correction(leg: Leg, still: dict[str, Mask], rate: int) -> Floats:
    """(frames, 3) how far to move the foot. It pivots on the toe, or else on the ankle."""
    heel_down, toe_down = (still[bone] for bone in leg.sole)
    ankle_steps, toe_steps = (np.diff(leg.places[bone], axis=0) for bone in leg.sole)
    slips = np.where(toe_down[1:, None], toe_steps, ankle_steps)
    down = heel_down | toe_down
    correction, frames = np.zeros((len(down), 3)), np.arange(len(down))
    for (run,) in find_objects(label(down)[0]):
        slid = np.cumsum([np.zeros(3), *slips[run][: run.stop - run.start - 1]], axis=0)
        correction[run] = slid.mean(axis=0) - slid
        if np.median(leg.lift[run]) < _NEAR_FLOOR_M:
            correction[run, 1] = -leg.lift[run]
    size = np.linalg.norm(correction, axis=1, keepdims=True)
    correction *= _LARGEST_CORRECTION_M / np.maximum(size, _LARGEST_CORRECTION_M)

    # In the air, it fades from the last contact and grows toward the next.
    before = np.maximum.accumulate(np.where(down, frames, 0))
    after = np.minimum.accumulate(np.where(down, frames, frames[-1])[::-1])[::-1]
    easing = np.clip(after - before, 1, _EASING_S * rate)
    for nearest in (before, after):
        share = smoothstep(1, 0, np.abs(frames - nearest) / easing) * down[nearest] * ~down
        correction += share[:, None] * correction[nearest]
    correction[:, 1] = np.maximum(correction[:, 1], np.minimum(-leg.lift, _NEAR_FLOOR_M))
    return correction


def _shortfall(leg: Leg, target: Floats) -> Floats:
    """(frames,) how far the hips must come down for a straight leg to reach."""
    span = leg.places[leg.names[0]] - target
    level = np.hypot(span[:, 0], span[:, 2])
    room = np.sqrt(np.maximum(leg.lengths.sum() ** 2 - level**2, 0))
    return np.where(span[:, 1] > level, span[:, 1] - room, 0)


def _reach(leg: Leg, target: Floats, rate: int) -> dict[str, Rotation]:
    """Bend the knee to the target's distance, then swing the leg. The foot keeps its attitude."""
    hip, knee, ankle = (leg.places[bone] for bone in leg.names)
    thigh, shin, foot = (leg.turns[bone] for bone in leg.names)
    upper, lower, (a, b) = knee - hip, ankle - knee, leg.lengths
    normal = np.cross(unit(upper), unit(lower))
    # A straight knee has no plane of its own, and one that is locked back must not bend further so.
    own_hinge = thigh.apply(X)
    hinge = unit(normal * np.sign(dot(normal, own_hinge))[:, None] + 0.2 * own_hinge)
    bent = np.arctan2(dot(normal, hinge), dot(unit(upper), unit(lower)))
    cosine = (dot(target - hip, target - hip) - a**2 - b**2) / (2 * a * b)
    # Smoothed, since a nearly straight knee turns a long way for the last millimetre, and pops.
    further = blurred(np.arccos(np.clip(cosine, -1, 1)) - bent, _KNEE_SMOOTHING_S, rate)
    bend = Rotation.from_rotvec(hinge * further[:, None])
    aim = swing(upper + bend.apply(lower), target - hip)
    chain = [leg.turns["Hips"], aim * thigh, aim * bend * shin, foot]
    return {
        bone: parent.inv() * turn
        for bone, (parent, turn) in zip(leg.names, pairwise(chain), strict=True)
    }
