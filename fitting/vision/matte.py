"""Telling the person from the backdrop around their head."""

from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.render.scene import sample
from fitting.vision.networks import Networks, Patch

_SIZE = 256
_DOUBT = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (13, 13))  # the network's edge is this vague


@dataclass(frozen=True, eq=False)
class Matte:
    patch: Patch  # of the picture
    person: Floats  # (256, 256) over the patch, from 0 to 1

    def enlarged(self, zoom: float) -> "Matte":
        """For the same picture at `zoom` times the size."""
        return Matte(self.patch.moved(np.zeros(2), zoom), self.person)

    def at(self, pixels: Floats, inset_px: int = 0) -> Floats:
        """From 0 to 1 at the picture's `pixels` (..., 2), the outline drawn `inset_px` inward."""
        inverse = cv2.invertAffineTransform(self.patch.to_picture(_SIZE)).astype(np.float32)
        person = cv2.erode(self.person, None, iterations=inset_px) if inset_px else self.person
        where = pixels.reshape(-1, 2) * inverse[0, 0] + inverse[:, 2]
        return sample(person, where).reshape(pixels.shape[:-1])


def find_matte(networks: Networks, picture: Pixels) -> Matte:
    """The network's outline, moved to where the backdrop's own colour ends."""
    height, width = picture.shape[:2]
    patch = Patch(np.array([width - 1, height - 1]) / 2, max(width, height))
    small = patch.cut(picture, _SIZE)
    rough = networks.person(small, Patch(np.full(2, (_SIZE - 1) / 2), _SIZE))
    solid = (rough > 0.5).astype(np.float32)
    backdrop = 1 - cv2.dilate(solid, _DOUBT)

    def backdrop_mean(values: Floats) -> Floats:
        total, weight = (cv2.blur(v, (35, 35)) for v in (values * backdrop[..., None], backdrop))
        return total.reshape(values.shape) / (weight[..., None] + 1e-6)

    colours = small.astype(np.float32)
    unlike = np.abs(colours - backdrop_mean(colours)) @ np.ones((3, 1), np.float32)
    grain = backdrop_mean(unlike)[..., 0]
    by_colour = smoothstep(0.6, 1.4, unlike[..., 0] / (18 + 3 * grain)) * (1 - backdrop)
    by_colour = np.maximum(by_colour, cv2.erode(solid, _DOUBT))
    # Against a busy backdrop colour says little.
    person = by_colour + (rough - by_colour) * smoothstep(6, 16, grain)
    return Matte(patch, cv2.morphologyEx(person.astype(np.float32), cv2.MORPH_CLOSE, None))
