"""The method of Dohi and Ishizuka: hill climbing, one slider at a time, with random restarts."""

import numpy as np

from boothkit.arrays import Ints, Mask
from fitting.sources.secondlife.parameters import STEPS
from fitting.sources.secondlife.problem import Problem, Solution

PATIENCE = 10  # restarts in a row that find nothing better
_SHAKEN = 5  # sliders that a restart sets at random
_EVERY_STEP = np.arange(STEPS + 1)


def dependencies(problem: Problem) -> Mask:
    """(sliders, sliders) which others move any of the vertices that each one moves."""
    reach = problem.skin.reach
    return (reach @ reach.T) & ~np.eye(len(reach), dtype=bool)


def hill_climb(problem: Problem, patience: int = PATIENCE, seed: int = 0) -> Solution:
    """The head stays where it starts, and only the summed depth error counts."""
    rng, affected = np.random.default_rng(seed), dependencies(problem)
    pose, count = problem.start.pose, len(affected)

    def climb(values: Ints, pending: Mask) -> float:
        """Changes `values` until no bit of `pending` is left, and gives their error."""
        while pending.any():
            slider = rng.choice(np.flatnonzero(pending))
            pending[slider] = False
            places = pose.to_booth(problem.skin.sweep(values, slider, _EVERY_STEP))
            errors = np.abs(problem.depth.errors(places)).sum(axis=1)
            if errors.min() < errors[values[slider]] - 1e-9:
                values[slider] = errors.argmin()
                pending |= affected[slider]
        return float(np.abs(problem.errors(Solution(values, pose))).sum())

    best = problem.start.values.copy()
    least, failures = climb(best, np.ones(count, bool)), 0
    while failures < patience:
        values, shaken = best.copy(), rng.permutation(count)[:_SHAKEN]
        values[shaken] = rng.integers(STEPS + 1, size=len(shaken))
        pending = np.logical_or.reduce(affected[shaken])
        pending[shaken] = True
        error = climb(values, pending)
        best, least, failures = (values, error, 0) if error < least else (best, least, failures + 1)
    return Solution(best, pose)
