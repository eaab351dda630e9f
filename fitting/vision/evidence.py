"""What every source ends in, and every part is built from.

It is all in true colour, and in the rig's frame with the fitted head upright.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Pixels, unit
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.render.scene import sample
from fitting.vision.matte import Matte
from fitting.vision.view import Picture


@dataclass(frozen=True, eq=False)
class PosedView:
    """A picture of the head."""

    pixels: Pixels
    camera: Camera
    matte: Matte
    landmarks: Floats | None  # (478, 2) pixels; None where the face is not seen from the front
    needs_warp: bool = False  # the head's own landmarks project only roughly onto those

    def colours(self, pixels: Floats) -> Floats:
        """(..., 3) at `pixels` (..., 2)."""
        found = sample(self.pixels, pixels.reshape(-1, 2))
        return found.reshape(*pixels.shape[:-1], 3).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Evidence:
    views: Sequence[PosedView] = ()  # none if the source has no colours
    overviews: Sequence[Picture] = ()  # wider ones, which show the chest
    surface: Cloud | None = None  # points on the head, and on whatever it wears
    eyes_open: bool = True


def most_frontal(views: Sequence[PosedView], head_centre: Floats) -> PosedView:
    return max(views, key=lambda view: unit(view.camera.centre - head_centre)[2])
