"""How baked cloth follows the rig's points: as fixed averages of them."""

from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fitting.assets import load_arrays


@cache
def load_cage() -> csr_array:
    """(cage, points) local averages of the skin, blind to its small features."""
    return averaging_matrix(load_arrays("outfit_cage"), "cage")


def averaging_matrix(arrays: dict[str, Any], name: str) -> csr_array:
    """A stored matrix of averaging weights, whose rows are scaled back to sum to one."""
    shares, columns, starts = (arrays[f"{name}/{key}"] for key in ("shares", "columns", "starts"))
    sums = np.repeat(np.add.reduceat(shares.astype(np.float32), starts[:-1]), np.diff(starts))
    layout = (shares / sums, columns.astype(np.int32), starts.copy())
    return csr_array(layout, shape=tuple(arrays[f"{name}/shape"]))
