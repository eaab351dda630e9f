"""One Gauss-Newton step on all the sliders and the head's pose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints, dot
from fitting.geometry.least_squares import Residuals, gauss_newton_step
from fitting.geometry.pose import Pose
from fitting.sources.secondlife.parameters import STEPS
from fitting.sources.secondlife.sliders import SliderHead

_DAMPING = 0.0005


@dataclass(frozen=True, eq=False)
class Offsets:
    """How far each of `head`'s places is from where it should be, along one direction."""

    head: SliderHead
    metres: Floats  # (n,)
    gradients: Floats  # (n, 3) of those, in the scan's frame
    weights: Floats  # (n,) of their squares


def descend(
    values: Floats,
    pose: Pose,
    terms: Sequence[Offsets],
    usual: Floats | Ints,
    stiffness: Floats | float,
) -> tuple[Floats, Pose]:
    """Minimises the weighted squared offsets, plus `stiffness` times each slider's from `usual`."""
    pivot = terms[0].head.points(values).mean(axis=0)
    precision = np.r_[np.zeros(6), np.full(len(values), stiffness + 1e-12)]

    def linearised(term: Offsets) -> Residuals:
        along, levers = term.gradients @ pose.rotation, term.head.points(values) - pivot
        by_slider = dot(term.head.rates(values), along).T
        jacobian = np.hstack([np.cross(levers, along), along, by_slider])
        return Residuals(-term.metres, jacobian, term.weights)

    free, deviation = np.full(6, np.inf), np.r_[np.zeros(6), values - usual]
    bounds = np.r_[-free, -values], np.r_[free, STEPS - values]
    step = gauss_newton_step(
        map(linearised, terms), precision, deviation, damping=_DAMPING, bounds=bounds
    )
    return values + step[6:], pose.nudged(step[:6], pivot)
