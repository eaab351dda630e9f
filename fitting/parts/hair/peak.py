"""The peak of a cap. It is seen edge on, so stereo finds little of it but its rim."""

import numpy as np

from boothkit.arrays import Floats, Mask
from fitting.parts.hair.lattice import BEARINGS, Lattice

_LEAST_REACH_M, _MOST_REACH_M = 0.04, 0.11  # ahead of the forehead
_LEAST_POINTS = 12
_SPAN = np.radians(52)  # of the head that it is sewn to, on each side
_THICKNESS_M = 0.004


def on_peak(lattice: Lattice, measured: Floats) -> Mask:
    """Which of the points (n, 3) stand far out before the brow."""
    rays, radii = lattice.nearest(measured)
    x, y, z = (measured - lattice.centre).T
    out = radii - lattice.skin.flat[rays]
    return (
        (out > _LEAST_REACH_M)
        & (out < _MOST_REACH_M)
        & (abs(x) < 0.06)
        & (y > 0)
        & (y < 0.09)
        & (z > 0)
    )


def peak(lattice: Lattice, shell: Floats, brim_m: float, rim: Floats) -> Floats | None:
    """A grid over its top, round its `rim` points (n, 3), and back along its underside.

    It is sewn to the `shell` (rows, columns, 3) at the level `brim_m` above the eyes.
    """
    if len(rim) < _LEAST_POINTS:
        return None
    columns = np.flatnonzero(abs(BEARINGS) <= _SPAN)
    level = lattice.centre[1] + brim_m + _THICKNESS_M
    seam = np.array(
        [
            [np.interp(-level, -line[:, 1], axis) for axis in line.T]
            for line in shell[:, columns].swapaxes(0, 1)
        ]
    )
    tip = np.percentile(rim[:, 2], 85)
    share = BEARINGS[columns] / BEARINGS[columns[-1]]
    edge = seam.copy()
    edge[:, 2] += (tip - seam[:, 2]) * (1 - abs(share) ** 2.5) ** 0.6
    edge[:, 1] = np.median(rim[rim[:, 2] > tip - 0.015, 1]) - 0.006 * share**2
    seam[:, 2] -= 0.005
    along = np.array([0, 0.33, 0.66, 0.97, 1, 0.97, 0.5, 0])[:, None, None]
    lift = np.array([2.5, 1, 0.6, 0.5, 0, -0.5, -0.5, -0.5])[:, None, None] * [0, _THICKNESS_M, 0]
    return seam + along * (edge - seam) + lift
