"""Gauss-Newton over a mannequin's shape and pose together.

It minimises the Cauchy loss of the residuals to the depths and the outline, the squared ones to the
crown, floor and fingertips, and each target's and joint's squared deviation in its usual spreads.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from fitting.geometry.least_squares import gauss_newton_step
from fitting.shape.body.correspondences import match_extremities, match_skin
from fitting.shape.body.mannequin import BONES, Posed, load_mannequin
from fitting.shape.body.shape import (
    AVERAGE_BUILD,
    plausible,
    spreads,
    typical_weights,
    weights_for_height,
)
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import SIDES, Arm, find_shins, trunk_is_clear

# How far each step looks for the person: first as far as builds differ, at last as far as folds.
_REACHES_M = (0.15, 0.12, 0.09, 0.06, 0.045, 0.035, 0.03, 0.03)
# Degrees about X, Y and Z by which a standing person differs from the first guess.
_TURN_SPREADS = {
    "Hips": (4, 15, 3),
    "Spine1": (3, 3, 2),
    "Neck": (0.1, 0.1, 0.1),
    "Shoulder": (0.1, 3, 2.5),
    "Arm": (0.1, 20, 20),
    "ForeArm": (0.1, 15, 10),
    "UpLeg": (5, 0.1, 10),
    "Leg": (4, 0.1, 2),
}
_HANGING_DEGREES = 78
_CLAVICLE_SHARE = 0.17  # of the arm's droop
_BELLY_TO_HIPS_M = 0.08


@dataclass(frozen=True, eq=False)
class Solution:
    weights: Floats  # (targets,)
    turns: Floats  # (bones, 3) rotation vectors, each in its parent's frame
    shift: Floats  # (3,) metres, from the rig's frame to the floor frame

    def posed(self) -> Posed:
        return load_mannequin().pose(self.weights, self.turns, self.shift)


def solve(silhouette: Silhouette, arms: list[Arm | None]) -> Solution:
    """`arms` are the left and the right."""
    # Arms that hang against the trunk hide its outline, so its shape is then mostly presumed.
    freedom = 1 if trunk_is_clear(arms) else 0.4
    first = solution = _first_guess(silhouette, arms)
    usual = weights_for_height(silhouette.height_m)
    below, above = spreads(silhouette.height_m) * freedom
    for reach_m in _REACHES_M:
        posed = solution.posed()
        terms = match_skin(posed, silhouette, reach_m)
        terms.append(match_extremities(posed, solution.weights, silhouette, arms))
        turned_by = (solution.turns - first.turns).ravel()
        deviation = np.r_[solution.weights - usual, turned_by, np.zeros(3)]
        shape_spreads = np.where(solution.weights < usual, below, above)
        precision = np.r_[shape_spreads, _turn_spreads(), np.ones(3)] ** -2
        step = gauss_newton_step(terms, precision, deviation)
        weights, turns, shift = np.split(step, [len(usual), -3])
        turned = Rotation.from_rotvec(turns.reshape(-1, 3)) * Rotation.from_rotvec(solution.turns)
        weights = plausible(solution.weights + weights, silhouette.height_m)
        solution = Solution(weights, turned.as_rotvec(), solution.shift + shift)
    return solution


def _first_guess(silhouette: Silhouette, arms: list[Arm | None]) -> Solution:
    """A typical body of the right height, with its limbs aimed at the hands and feet."""
    model = load_mannequin()
    weights = typical_weights(silhouette.height_m, AVERAGE_BUILD, 0.5)
    shift = silhouette.centre * [1, 0, 1] - [0, 0, _BELLY_TO_HIPS_M]
    turns, shins = np.zeros((len(BONES), 3)), find_shins(silhouette)
    points = model.pose(weights, turns, shift).points
    for index, ((side, sign), arm) in enumerate(zip(SIDES.items(), arms, strict=True)):
        droop = np.radians(arm.droop_degrees if arm else _HANGING_DEGREES)
        swing = np.radians(arm.swing_degrees if arm else 0)
        turns[BONES.index(f"{side}Shoulder"), 2] = -sign * droop * _CLAVICLE_SHARE
        turns[BONES.index(f"{side}Arm")] = -sign * np.array(
            [0, swing, droop * (1 - _CLAVICLE_SHARE)]
        )
        if shins is not None:
            hip, ankle = points[[model.joints[f"{side}UpLeg"], model.joints[f"{side}Foot"]]]
            now, wanted = (np.arctan2(x, -y) for x, y, _ in (ankle - hip, shins[index] - hip))
            turns[BONES.index(f"{side}UpLeg"), 2] = wanted - now
    return Solution(weights, turns, shift)


@cache
def _turn_spreads() -> Floats:
    """(bones * 3,) radians."""
    limbs = (name.removeprefix("Left").removeprefix("Right") for name in BONES)
    return np.radians([_TURN_SPREADS[limb] for limb in limbs]).ravel()
