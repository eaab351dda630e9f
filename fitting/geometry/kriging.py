"""A smooth displacement of space from point-to-plane measurements: Gaussian process regression.

Since it is space that moves, whatever lies inside a surface goes with it, and nothing folds.
"""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist

from boothkit.arrays import Floats

_FLIP = np.array([-1.0, 1, 1])


def symmetric_displacement(
    points: Floats,
    places: Floats,
    normals: Floats,
    gaps: Floats,
    scatter: Floats,
    scales: Mapping[float, float],
    symmetry: float,
) -> Floats:
    """(n, 3) at `points`, given that `places` (m, 3) moved by `gaps` (m,) along `normals` (m, 3).

    The kernel is a sum of Gaussians: `scales` gives the usual size of a displacement for each
    width. `symmetry`, under one, is the correlation of a move with its mirror image in x = 0.
    """

    def kernel(first: Floats, second: Floats) -> Floats:
        squared = cdist(first, second, "sqeuclidean").astype(np.float32)
        bumps = [size**2 * np.exp(squared / (-2 * width**2)) for width, size in scales.items()]
        return np.sum(bumps, axis=0)

    sides = ((1.0, places, normals), (symmetry, places * _FLIP, normals * _FLIP))
    covariance = sum(share * kernel(places, at) * (normals @ way.T) for share, at, way in sides)
    weights = np.linalg.solve(covariance + np.diag(scatter**2), gaps)[:, None]
    return np.sum([share * kernel(points, at) @ (weights * way) for share, at, way in sides], 0)
