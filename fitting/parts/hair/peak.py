"""The peak of a cap. From the front it is seen edge on, so stereo finds only where it starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Mask
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.lattice import BEARINGS, Lattice
from fitting.parts.hair.sight import Sight

_SHELF_M = {True: 0.018, False: 0.034}  # beyond the crown; more, where it might be a fringe
_LENGTH_M = (0.065, 0.11)
_BAND_M = 0.016  # the height that a peak takes up
_SPAN = np.radians(52)  # of the head that it is sewn to, on each side
_THICKNESS_M = 0.004


@dataclass(frozen=True, eq=False)
class Peak:
    """Lengths are from the skull's `centre`."""

    centre: Floats
    level_m: float
    root_m: float
    tip_m: float

    def holds(self, points: Floats) -> Mask:
        _, y, z = (points - self.centre).T
        return (z > self.root_m) & (y < self.level_m + 2 * _BAND_M)

    def sewn_to(self, shell: Floats) -> Floats:
        """A grid over its top, round its rim and back along its underside."""
        columns = np.flatnonzero(abs(BEARINGS) <= _SPAN)
        level = self.centre[1] + self.level_m
        lines = shell[:, columns].swapaxes(0, 1)
        seam = np.array([[np.interp(-level, -line[:, 1], v) for v in line.T] for line in lines])
        share = BEARINGS[columns] / BEARINGS[columns[-1]]
        rim = seam.copy()
        rim[:, 2] += (self.centre[2] + self.tip_m - seam[:, 2]) * (1 - abs(share) ** 2.5) ** 0.6
        rim[:, 1] -= 0.004 + 0.008 * share**2
        seam[:, 2] -= 0.008
        along = np.array([0, 0.33, 0.66, 0.97, 1, 0.97, 0.5, 0])[:, None, None]
        lift = np.array([2, 1, 0.6, 0.5, 0, -0.5, -0.6, -1])[:, None, None] * [0, _THICKNESS_M, 0]
        return seam + along * (rim - seam) + lift


def find_peak(lattice: Lattice, cut: Cut, sights: Sequence[Sight], measured: Floats) -> Peak | None:
    """A shelf above the brows, in a profile's outline or in the points (n, 3) `measured`."""
    x, y, z = (measured - lattice.centre).T
    y, z = y[abs(x) < 0.035], z[abs(x) < 0.035]
    for side in (sight for sight in sights if sight.is_profile):
        y, z = np.r_[y, side.regions.y[side.cover]], np.r_[z, side.regions.z[side.cover]]
    levels = np.arange(0.005, 0.11, _BAND_M / 2)
    bands = [z[(abs(y - level) < _BAND_M / 2) & (z > 0)] for level in levels]
    fronts = np.array([np.percentile(band, 95) if len(band) > 15 else np.nan for band in bands])
    shelves = np.nan_to_num(fronts[:-3] - fronts[3:])[levels[:-3] < 0.065]
    best = int(shelves.argmax())
    if shelves[best] < _SHELF_M[cut.fabric] or not np.isnan(fronts[: max(best - 3, 0)]).all():
        return None
    outer = (abs(y - levels[best]) < _BAND_M / 2) & (z > fronts[best] - 0.015)
    root_m = float(fronts[best + 3])
    length_m = float(np.clip(shelves[best], *_LENGTH_M))
    return Peak(lattice.centre, float(np.median(y[outer])), root_m + 0.005, root_m + length_m)
