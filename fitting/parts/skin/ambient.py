"""The light that a face keeps from itself and throws on itself, which no real-time host draws.

A host lights each point as if nothing stood near it. Left at that, lids and lower lips glare, the
underside of the nose goes black, and the jaw is lost against the neck.
"""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.parts.skin.atlas import load_atlas
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.rig.anatomy import load_anatomy

# As logarithms of sRGB.
_JAW_OCCLUSION = np.array([0.15, 0.18, 0.185], np.float32)
_BOUNCE = 0.08  # onto skin that faces down; what faces up loses as much to the brows and nose
_LID_OCCLUSION = 0.12


@cache
def ambient_gains() -> Floats:
    """(256, 256, 3) factors on the head's albedo."""
    anatomy, atlas, zones = load_anatomy(), load_atlas(ZONE_SIZE), load_zones()
    x, y, z = (anatomy.points - anatomy.eye_level).T
    downward = -anatomy.blurred(anatomy.normals(anatomy.points))[:, 1]
    among_features = smoothstep(0.05, 0.025, y) * smoothstep(-0.115, -0.095, y)
    off_lid = np.hypot((abs(x) - 0.03) / 0.018, (y + 0.006) / 0.004)
    lower_lids = np.exp(-(off_lid**2)) * (z > -0.03)
    light = atlas.spread(_BOUNCE * downward * among_features - _LID_OCCLUSION * lower_lids)
    return np.exp((light * zones.face)[..., None] - zones.under_jaw[..., None] * _JAW_OCCLUSION)
