"""The outfits: modelled, painted and bound to the rig by code, and stored as patterns."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from fitting.assets import FOLDER
from fitting.options import Detail, Look
from tools.bake.outfit import anatomy, astronaut, binding, casual
from tools.bake.outfit.assembly import assemble, stored_matrix

_LOOKS = {"casual": casual.pieces, "astronaut": astronaut.pieces}


def bake(
    looks: Sequence[Look] = get_args(Look), details: Sequence[Detail] = get_args(Detail)
) -> None:
    """From the rig that is in `fitting/assets` now."""
    np.savez_compressed(FOLDER / "outfit_cage.npz", **stored_matrix("cage", binding.cage()))
    for look in looks:
        pieces = [*_LOOKS[look](), *anatomy.mouth()]
        for detail in details:
            np.savez_compressed(FOLDER / f"outfit_{look}_{detail}.npz", **assemble(pieces, detail))
