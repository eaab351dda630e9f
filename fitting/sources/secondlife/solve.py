"""All sliders and the head's pose at once: a continuous solve, rounding and an integer polish.

Depth alone lets a mouth slide and makes eyes droop. So the cost also counts how far the features
are out across the face, and how far each slider is from where the nearest surface put it. That
restraint is eased in stages. The cost has many minima, so the best is then shaken and searched
again (basin hopping) until that stops helping.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.geometry.pose import Pose
from fitting.sources.secondlife.descent import Offsets, descend
from fitting.sources.secondlife.nearest import lay_on_surface
from fitting.sources.secondlife.parameters import STEPS
from fitting.sources.secondlife.problem import TOLERANCES_M, Problem, Solution

# Sliders that come this close made the mesh. Depth would spoil them wherever a fold hides a vertex.
_EXACT_M = 0.0001
# A feature's weight, in vertices, at each stage.
CLOSE = (0.15, 0.04)
NATURAL = (1.0,)
_STIFFNESS_M = 0.02 / 50**2  # at full restraint, moving a slider by 50 must gain 20 mm in all
_SURCHARGE_M = 0.002  # half of what it costs a vertex to pass a tolerance
# Errors below these count as squares, and slopes are measured over them: coarse to fine.
_SOFTNESS_M = np.geomspace(0.003, 0.0001, 12)
_BLUR_M, _POLISH_BLUR_M = 0.0004, 0.0001  # of the tolerances
_SHAKES = (5, 10, 20)  # steps, taken in turn
_PATIENCE = 12  # shakes in a row that gain less than...
_LEAST_GAIN = 0.001  # ...this share of the cost
_NUDGES = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8, -16, 16])


def solve(problem: Problem, restraints: Sequence[float] = CLOSE) -> Solution:
    laid, rng = lay_on_surface(problem), np.random.default_rng(0)
    best = Solution(laid.values.round().astype(int), laid.pose)
    if laid.typical_m < _EXACT_M:
        return replace(best, exact=True)
    for restraint in restraints:
        search = _DepthSearch(problem, laid.values, restraint)
        best = min(best, search.run(best.values.astype(float), best.pose), key=search.cost)
    failures, shakes = 0, cycle(_SHAKES)
    while failures < _PATIENCE:
        shaken = best.values + rng.normal(0, next(shakes), len(best.values))
        trial = search.run(shaken.clip(0, STEPS), best.pose)
        gained = search.cost(trial) < (1 - _LEAST_GAIN) * search.cost(best)
        best, failures = min(best, trial, key=search.cost), 0 if gained else failures + 1
    return search.settled(best)


def depth_cost(errors: Floats) -> Floats:
    """(...) metres, from depth errors (..., n): their sizes, and a surcharge at each tolerance."""
    surcharge = _SURCHARGE_M * _passed(errors, _POLISH_BLUR_M).sum(axis=-1)
    return (np.abs(errors) + surcharge).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class _DepthSearch:
    problem: Problem
    usual: Floats  # (sliders,)
    restraint: float

    @cached_property
    def stiffness(self) -> Floats:
        """(sliders,) the cost of each one's squared distance from its usual value."""
        side_effects = self.problem.side_effects / np.median(self.problem.side_effects)
        return _STIFFNESS_M * self.restraint * side_effects.clip(0.5, 6) ** 2

    def run(self, values: Floats, pose: Pose) -> Solution:
        problem = self.problem
        for softness in _SOFTNESS_M:
            points = pose.to_booth(problem.skin.points(values))
            errors = problem.depth.errors(points)
            gradients = problem.depth.gradients(points, max(softness / 2, 0.0003)).clip(-3, 3)
            weights = _urgency(errors, _BLUR_M + softness) / np.hypot(errors, softness)
            terms = [Offsets(problem.skin, errors, gradients, weights)]
            terms += problem.slides(values, pose, self.restraint, softness)
            values, pose = descend(values, pose, terms, self.usual, 2 * self.stiffness)
        return Solution(self._polished(values.round().astype(int), pose), pose)

    def cost(self, solution: Solution) -> float:
        problem, values = self.problem, solution.values
        slides = solution.pose.to_booth(problem.features.points(values)) - problem.seen
        strays = self.stiffness @ (values - self.usual) ** 2
        return float(self._misfit(problem.errors(solution), slides) + strays)

    def settled(self, solution: Solution) -> Solution:
        """Polished until no slider moves."""
        while True:
            polished = replace(
                solution, values=self._polished(solution.values.copy(), solution.pose)
            )
            if self.cost(polished) >= self.cost(solution):
                return solution
            solution = polished

    def _polished(self, values: Ints, pose: Pose) -> Ints:
        """Each slider in turn moved some steps either way, if that lowers the cost."""
        problem = self.problem
        for slider, value in enumerate(values.tolist()):
            steps = (value + _NUDGES).clip(0, STEPS)
            skin = pose.to_booth(problem.skin.sweep(values, slider, steps))
            features = pose.to_booth(problem.features.sweep(values, slider, steps))
            slides = features - problem.seen[problem.features.reach[slider]]
            strays = self.stiffness[slider] * (steps - self.usual[slider]) ** 2
            costs = self._misfit(problem.depth.errors(skin), slides) + strays
            values[slider] = steps[costs.argmin()]
        return values

    def _misfit(self, errors: Floats, slides: Floats) -> Floats:
        """(...) metres, from depth errors (..., n) and the features' offsets (..., m, 3)."""
        return depth_cost(errors) + self.restraint * np.abs(slides[..., :2]).sum(axis=(-1, -2))


def _urgency(errors: Floats, blur: float) -> Floats:
    """How fast each depth error's cost rises with it."""
    return 1 + _SURCHARGE_M / blur * (1 - _passed(errors, blur) ** 2).sum(axis=-1)


def _passed(errors: Floats, blur: float) -> Floats:
    """(..., tolerances) from -1 well within each to 1 well beyond it."""
    return np.tanh((np.abs(errors)[..., None] - TOLERANCES_M) / blur)
