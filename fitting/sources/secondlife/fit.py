"""A placed scan -> a whole shape."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from boothkit.arrays import Floats
from fitting.sources.scan.placing import PlacedScan
from fitting.sources.secondlife.character import Character
from fitting.sources.secondlife.climb import hill_climb
from fitting.sources.secondlife.parameters import MALE, Parameter, Shape
from fitting.sources.secondlife.problem import Figures, Problem, Solution, set_problem
from fitting.sources.secondlife.solve import NATURAL, depth_cost, solve
from fitting.vision.networks import Networks

METHODS: dict[str, Callable[[Problem], Solution]] = {
    "close": solve,
    "natural": partial(solve, restraints=NATURAL),
    "paper": hill_climb,
}


@dataclass(frozen=True, eq=False)
class ShapeFit:
    character: Character
    base: Shape  # all but the face
    problem: Problem
    solution: Solution

    @property
    def shape(self) -> Shape:
        return {**self.base, **self.problem.skin.shape(self.solution.values)}

    @property
    def sex(self) -> str:
        return "male" if self.base[MALE] > 0.5 else "female"

    @property
    def sliders(self) -> list[tuple[Parameter, int]]:
        return list(zip(self.problem.skin.sliders, self.solution.values.tolist(), strict=True))

    @property
    def errors(self) -> Floats:
        return self.problem.errors(self.solution)

    @property
    def head(self) -> Floats:
        """(vertices, 3) lying on the placed scan."""
        return self.solution.pose.to_booth(self.character.head(self.shape))

    def as_json(self) -> dict[str, Any]:
        figures = {name: round(value, 3) for name, value in vars(Figures.of(self.errors)).items()}
        sliders = [
            {"id": p.id, "tab": p.tab, "name": p.label, "slider": value}
            for p, value in self.sliders
        ]
        return {"sex": self.sex, "vertices": len(self.errors), **figures, "sliders": sliders}


def fit_shape(
    character: Character, placed: PlacedScan, networks: Networks, base: Shape, method: str = "close"
) -> ShapeFit:
    """If `base` does not say which sex, both are fitted and the closer head is kept."""
    fits = []
    for male in [base[MALE]] if MALE in base else [0, 1]:
        body = {**base, MALE: male}
        problem = set_problem(character, body, placed, networks)
        fits.append(ShapeFit(character, body, problem, METHODS[method](problem)))

    return min(
        fits, key=lambda fit: (not fit.solution.exact, depth_cost(fit.errors) / len(fit.errors))
    )
