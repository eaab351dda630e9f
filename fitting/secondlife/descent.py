"""One Gauss-Newton step on all the sliders and the head's pose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints, dot
from fitting.face.pose import Pose
from fitting.secondlife.parameters import STEPS
from fitting.secondlife.sliders import SliderHead

_DAMPING = 0.0005


@dataclass(frozen=True, eq=False)
class Misses:
    """How far each of `head`'s places is from where it should be, along one direction."""

    head: SliderHead
    metres: Floats  # (n,)
    gradients: Floats  # (n, 3) of those, in the scan's frame
    weights: Floats  # (n,) of their squares


def descend(
    values: Floats,
    pose: Pose,
    terms: Sequence[Misses],
    usual: Floats | Ints,
    stiffness: Floats | float,
) -> tuple[Floats, Pose]:
    """`stiffness` weighs each slider's squared distance from its `usual` value."""
    pivot = terms[0].head.points(values).mean(axis=0)
    prior = np.r_[np.zeros(6), np.full(len(values), stiffness + 1e-12)]
    normal, pull = np.diag(prior), prior * np.r_[np.zeros(6), usual - values]
    for term in terms:
        along, levers = term.gradients @ pose.rotation, term.head.points(values) - pivot
        jacobian = np.hstack(
            [np.cross(levers, along), along, dot(term.head.rates(values), along).T]
        )
        normal += (jacobian.T * term.weights) @ jacobian
        pull -= (term.weights * term.metres) @ jacobian
    normal += _DAMPING * np.diag(np.diag(normal))
    free = np.full(6, np.inf)
    step = _bounded(normal, pull, np.r_[-free, -values], np.r_[free, STEPS - values])
    return values + step[6:], pose.nudged(step[:6], pivot)


def _bounded(normal: Floats, pull: Floats, low: Floats, high: Floats) -> Floats:
    """Solves `normal @ step = pull`, pinning whatever passes a bound and solving for the rest."""
    step, free = np.zeros(len(pull)), ~(((low >= 0) & (pull < 0)) | ((high <= 0) & (pull > 0)))
    while True:
        rest = pull[free] - normal[free][:, ~free] @ step[~free]
        step[free] = np.linalg.solve(normal[free][:, free], rest)
        beyond = (step < low) | (step > high)
        if not beyond.any():
            return step
        step, free = step.clip(low, high), free & ~beyond
