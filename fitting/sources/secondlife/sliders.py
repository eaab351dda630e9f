"""Places on the head as a function of the face sliders alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints, Mask
from fitting.sources.secondlife.character import Character
from fitting.sources.secondlife.parameters import STEPS, Parameter, Shape, all_weights, driven_by


@dataclass(frozen=True, eq=False)
class SliderHead:
    """Metres, as in `Character`. Its "units" are the morphs and bone scales that sliders drive."""

    sliders: list[Parameter]
    curves: Floats  # (sliders, 101, units) each unit's weight at each step
    morphed: Floats  # (n, 3) with every unit at zero
    scale: Floats  # (n, 3) likewise
    morphs: Floats  # (units, n, 3)
    growths: Floats  # (units, n, 3)

    @classmethod
    def of(cls, character: Character, base: Shape) -> "SliderHead":
        """Everything but the face sliders stays as in `base`."""
        parameters, sliders = character.parameters, character.face_sliders()
        steps = [
            [driven_by(parameters, slider.id, slider.weight(step)) for step in range(STEPS + 1)]
            for slider in sliders
        ]
        acting = character.morphs.keys() | character.growths.keys()
        units = sorted(acting & {key for slider in steps for key in slider[0]})
        curves = np.array([[[step.get(key, 0) for key in units] for step in row] for row in steps])
        scale, morphed = character.factors(all_weights(parameters, base) | dict.fromkeys(units, 0))
        still = np.zeros_like(morphed)
        morphs, growths = (
            np.array([effects.get(key, still) for key in units])
            for effects in (character.morphs, character.growths)
        )
        return cls(sliders, curves, morphed, scale, morphs, growths)

    @cached_property
    def defaults(self) -> Ints:
        return np.array([round(slider.slider(slider.default)) for slider in self.sliders])

    @cached_property
    def reach(self) -> Mask:
        """(sliders, n) which places each slider moves."""
        moves = self.morphs.any(axis=2) | self.growths.any(axis=2)
        return np.matmul(self.curves.any(axis=1), moves)

    def at(self, sites: sparse.csr_array) -> "SliderHead":
        """Reduced to the places that `sites` (m, n) read off it."""
        morphs, growths = (np.array([sites @ u for u in us]) for us in (self.morphs, self.growths))
        morphed, scale = sites @ self.morphed, sites @ self.scale
        return replace(self, morphed=morphed, scale=scale, morphs=morphs, growths=growths)

    def shape(self, values: Ints) -> dict[int, float]:
        return {s.id: s.weight(int(v)) for s, v in zip(self.sliders, values, strict=True)}

    def points(self, values: Floats | Ints) -> Floats:
        """(n, 3) for slider `values`, which need not be whole."""
        scale, morphed = self._factors(values)
        return scale * morphed

    def rates(self, values: Floats | Ints) -> Floats:
        """(sliders, n, 3) metres a step. Where a curve has a corner, the mean of its two sides."""
        above, below = np.minimum(values + 0.5, STEPS), np.maximum(values - 0.5, 0)
        slopes = (self._weights(above) - self._weights(below)) / (above - below)[:, None]
        scale, morphed = self._factors(values)
        return np.tensordot(slopes, self.morphs * scale + self.growths * morphed, 1)

    def sweep(self, values: Ints, slider: int, steps: Ints) -> Floats:
        """(steps, m, 3) the places in one slider's `reach`, with it at each of `steps`."""
        units, moved = np.flatnonzero(self.curves[slider].any(axis=0)), self.reach[slider]
        changes = (self.curves[slider, steps] - self.curves[slider, values[slider]])[:, units]
        scale, morphed = (factor[moved] for factor in self._factors(values))
        growths = self.growths[units][:, moved]
        if growths.any():
            scale = scale + np.tensordot(changes, growths, 1)
        return scale * (morphed + np.tensordot(changes, self.morphs[units][:, moved], 1))

    def _weights(self, values: Floats | Ints) -> Floats:
        """(sliders, units)"""
        lower, each = np.minimum(values.astype(int), STEPS - 1), np.arange(len(values))
        start, end = self.curves[each, lower], self.curves[each, lower + 1]
        return start + (end - start) * (values - lower)[:, None]

    def _factors(self, values: Floats | Ints) -> tuple[Floats, Floats]:
        weights = self._weights(values).sum(axis=0)
        return (
            self.scale + np.tensordot(weights, self.growths, 1),
            self.morphed + np.tensordot(weights, self.morphs, 1),
        )
