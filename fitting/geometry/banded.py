"""Sparse linear systems whose entries all lie near the diagonal."""

import numpy as np
from scipy import linalg, sparse

from boothkit.arrays import Floats


def solve_banded(system: sparse.csr_array, right: Floats) -> Floats:
    """For a positive definite `system`."""
    lower = sparse.tril(system, format="coo")
    below = lower.row - lower.col
    bands = np.zeros((below.max() + 1, len(right)), order="F")
    bands[below, lower.col] = lower.data
    return linalg.solveh_banded(bands, right, overwrite_ab=True, lower=True, check_finite=False)
