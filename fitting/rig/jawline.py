"""The lower border of the jaw, which the rig's own shape hardly marks."""

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, dot
from fitting.rig.anatomy import load_anatomy

# Seen from the side, up and forward from the eyes: the chin, the angle of the jaw, the ear's lobe.
_BORDER_M = np.array(
    [(-0.108, 0.02), (-0.104, -0.005), (-0.082, -0.052), (-0.066, -0.066), (-0.035, -0.072)]
)


def below_jaw(places: Floats) -> Floats:
    """Metres by which places (..., 3) on the unfitted head are under or behind that border."""
    steps, knots = np.linspace(0, len(_BORDER_M) - 1, 100), np.arange(len(_BORDER_M))
    line = np.column_stack([np.interp(steps, knots, axis) for axis in _BORDER_M.T])
    flat = (places - load_anatomy().eye_level)[..., 1:]
    distances, nearest = KDTree(line).query(flat)
    outward = np.gradient(line, axis=0)[:, ::-1] * [1, -1]
    return distances * np.sign(dot(flat - line[nearest], outward[nearest]))
