"""Second-order spherical harmonics of a normal, which span diffuse shading under any far light.

See Ramamoorthi and Hanrahan (2001). The constant factors are left to whatever is fitted to them.
"""

import numpy as np

from boothkit.arrays import Floats

ORDERS = np.array([0, 1, 1, 1, 2, 2, 2, 2, 2])


def harmonics(normals: Floats) -> Floats:
    """(..., 9) for unit `normals` (..., 3)."""
    x, y, z = np.moveaxis(normals, -1, 0)
    terms = [np.ones_like(x), x, y, z, x * y, y * z, x * z, x * x - y * y, z * z - 1 / 3]
    return np.stack(terms, axis=-1)


def harmonics_gradient(normals: Floats, coefficients: Floats) -> Floats:
    """(..., 3) of `harmonics(normals) @ coefficients`, by the normal's components."""
    xy, yz, xz, across, ahead = coefficients[4:]
    curvature = np.array([[2 * across, xy, xz], [xy, -2 * across, yz], [xz, yz, 2 * ahead]])
    return coefficients[1:4] + normals @ curvature
