"""Named areas of the head's texture, as weights (256, 256) that depend only on the rig."""

from functools import cache

import cv2
import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import smoothstep
from fitting.parts.skin.atlas import load_atlas
from fitting.rig.anatomy import load_anatomy

ZONE_SIZE = 256


class Zones:
    def __init__(self) -> None:
        anatomy, atlas = load_anatomy(), load_atlas(ZONE_SIZE)
        x, y, z = np.moveaxis(atlas.places - anatomy.eye_level.astype(np.float32), 2, 0)
        bearing = anatomy.bearing(atlas.places).astype(np.float32)
        above_hairline = anatomy.above_hairline(atlas.places).astype(np.float32)
        face = cv2.GaussianBlur(atlas.spread(anatomy.regions["face"]), (0, 0), 2)

        rims = anatomy.points[np.concatenate([eye.edge for eye in anatomy.eyes])]
        from_eyes = KDTree(rims).query(anatomy.points)[0]
        self.eye_rims = atlas.spread(smoothstep(0.0045, 0.003, from_eyes))
        self.ears = cv2.GaussianBlur(atlas.spread(anatomy.regions["ears"]), (0, 0), 1)
        self.near_ears = smoothstep(0.01, 0.15, cv2.GaussianBlur(self.ears, (0, 0), 4))
        self.ear_folds = atlas.spread(anatomy.hollows) * self.ears
        self.scalp = smoothstep(-0.008, 0.008, above_hairline) * (1 - self.ears)
        self.crown = smoothstep(0.055, 0.09, y + 0.25 * np.minimum(z + 0.08, 0))
        self.top = self.crown * smoothstep(0.01, 0.025, above_hairline)
        self.sides = self.scalp * (1 - self.crown) * (bearing > 55) * (y > 0.015)
        self.neck = smoothstep(-0.03, -0.05, y) * smoothstep(0.9, 0.4, face)
        self.off_collar = smoothstep(0.002, 0.035, atlas.spread(anatomy.above_collar))
        self.throat = self.neck * self.off_collar * smoothstep(110, 60, bearing)
        self.jaw = smoothstep(-0.04, -0.06, y) * np.maximum(
            smoothstep(25, 40, bearing), smoothstep(-0.095, -0.105, y)
        )

        # Skin that seldom has hair on it: the cheeks, out to the ears, and the lower forehead.
        self.cheeks = (abs(x) > 0.02) & (abs(x) < 0.05) & (y > -0.04) & (y < -0.016) & (z > -0.04)
        cheeks = (abs(x) > 0.02) & (y > -0.045) & (y < -0.016) & (bearing < 75)
        self.bare = (cheeks | (abs(x) < 0.04) & (y > 0.028) & (y < 0.045) & (z > -0.03)) * face
        # From 0 on the front of the face to 1 where it has turned away to the left, or right.
        turned = smoothstep(22, 75, bearing) * smoothstep(0.075, 0.045, y)
        self.turned = np.dstack([turned * (x > 0), turned * (x < 0)])


@cache
def load_zones() -> Zones:
    return Zones()
