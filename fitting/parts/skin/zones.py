"""Named areas of the head's texture, as weights (256, 256) that depend only on the rig."""

from functools import cache

import cv2
import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, smoothstep
from fitting.parts.skin.atlas import load_atlas
from fitting.rig.anatomy import load_anatomy
from fitting.rig.jawline import below_jaw
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks

ZONE_SIZE = 256


class Zones:
    def __init__(self) -> None:
        anatomy, atlas = load_anatomy(), load_atlas(ZONE_SIZE)
        x, y, z = np.moveaxis(atlas.places - anatomy.eye_level.astype(np.float32), 2, 0)
        bearing = anatomy.bearing(atlas.places).astype(np.float32)
        above_hairline = anatomy.above_hairline(atlas.places).astype(np.float32)
        face = cv2.GaussianBlur(atlas.spread(anatomy.regions["face"]), (0, 0), 2)

        def near(places: Floats, within_m: float, beyond_m: float) -> Floats:
            return atlas.spread(smoothstep(beyond_m, within_m, KDTree(places).query(points)[0]))

        points, sites = anatomy.points, landmark_sites() @ anatomy.points
        rims = points[np.concatenate([eye.edge for eye in anatomy.eyes])]
        brows, lips = sites[np.r_[marks.RIGHT_BROW, marks.LEFT_BROW]], sites[marks.OUTER_LIPS]
        lips = np.vstack([lips, sites[marks.INNER_LIPS]])
        self.eye_rims = near(rims, 0.003, 0.0045)
        self.ears = cv2.GaussianBlur(atlas.spread(anatomy.regions["ears"]), (0, 0), 1)
        self.near_ears = smoothstep(0.01, 0.15, cv2.GaussianBlur(self.ears, (0, 0), 4))
        self.ear_folds = atlas.spread(anatomy.hollows) * self.ears
        self.scalp = smoothstep(-0.008, 0.008, above_hairline) * (1 - self.ears)
        self.behind_temples = smoothstep(80, 125, bearing)
        self.level = ((y - y.min()) / 0.004).astype(np.intp)  # not a weight: 4 mm steps in height
        self.neck = smoothstep(-0.03, -0.05, y) * smoothstep(0.9, 0.4, face)
        self.off_collar = smoothstep(0.002, 0.035, atlas.spread(anatomy.above_collar))
        # Where the jaw keeps the light of any room off the neck.
        below = atlas.spread(below_jaw(points))
        self.under_jaw = smoothstep(-0.003, 0.008, below) * smoothstep(0.045, 0.012, below)
        self.under_jaw *= smoothstep(-0.04, -0.065, y) * self.off_collar
        self.jaw_edge = smoothstep(-0.035, -0.025, below) * smoothstep(-0.03, -0.045, y)
        self.face = face * (1 - self.scalp)

        # The eyes, brows, nostrils and lips, whose colour is not the skin's.
        nostrils = near(sites[[98, 97, 2, 326, 327]], 0.004, 0.008)
        marked = [near(rims, 0.005, 0.01), near(brows, 0.006, 0.012), near(lips, 0.004, 0.008)]
        self.features = np.max([*marked, nostrils], axis=0)
        # As far from them as a view from the side may misplace them.
        self.near_features = near(np.vstack([rims, brows, lips, sites[marks.NOSE]]), 0.014, 0.03)
        self.whiskers = smoothstep(-0.034, -0.05, y - 0.035 * smoothstep(35, 80, bearing))
        self.whiskers *= smoothstep(0.2, 0.7, face)
        # Skin that seldom has hair on it: the cheeks, out to the ears, and the lower forehead.
        self.cheeks = (abs(x) > 0.02) & (abs(x) < 0.05) & (y > -0.04) & (y < -0.016) & (z > -0.04)
        cheeks = (abs(x) > 0.02) & (y > -0.045) & (y < -0.016) & (bearing < 75)
        self.bare = (cheeks | (abs(x) < 0.04) & (y > 0.028) & (y < 0.045) & (z > -0.03)) * face
        self.mid_face = (abs(x) < 0.04) & (y < 0.01) & (face > 0.5)  # where no strand hangs
        # From 0 on the front of the face to 1 where it has turned away.
        self.turned = smoothstep(22, 75, bearing) * smoothstep(0.075, 0.045, y)


@cache
def load_zones() -> Zones:
    return Zones()
