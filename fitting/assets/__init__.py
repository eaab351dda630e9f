"""Data baked by `tools/bake_assets.py`; CREDITS.md beside it says whose it is."""

from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parent


def load_arrays(name: str) -> dict[str, Any]:
    """The arrays of `<name>.npz`, read-only because they are shared between fits."""
    with np.load(FOLDER / f"{name}.npz") as archive:
        arrays = dict(archive)
    for array in arrays.values():
        array.flags.writeable = False
    return arrays
