"""The outfits: modelled, painted and bound to the rig by code, and stored as patterns."""

from collections.abc import Sequence
from importlib import import_module
from typing import get_args

import numpy as np

from fitting.assets import FOLDER
from fitting.options import Detail, Look
from tools.bake.outfit import anatomy, binding
from tools.bake.outfit.assembly import assemble, stored_matrix
from tools.bake.outfit.block import block


def bake(
    looks: Sequence[Look] = get_args(Look), details: Sequence[Detail] = get_args(Detail)
) -> None:
    """From the rig that is in `fitting/assets` now. Each look is the module of its name."""
    np.savez_compressed(FOLDER / "outfit_cage.npz", **stored_matrix("cage", binding.cage()))
    np.savez_compressed(FOLDER / "outfit_block.npz", **block())
    for look in looks:
        pieces = [*import_module(f"{__name__}.{look}").pieces(), *anatomy.mouth()]
        for detail in details:
            np.savez_compressed(FOLDER / f"outfit_{look}_{detail}.npz", **assemble(pieces, detail))
