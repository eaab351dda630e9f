"""Measured points of a surface."""

from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats  # (n, 3) metres
    scatter: Floats  # (n,) metres of expected error

    def subset(self, chosen: Ints | Mask) -> "Cloud":
        return Cloud(self.points[chosen], self.scatter[chosen])

    def thinned(self, count: int) -> "Cloud":
        return self.subset(np.sort(np.random.default_rng(0).permutation(len(self.points))[:count]))
