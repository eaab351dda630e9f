"""The colour of a guest's shoes, from as much of them as the sensor saw."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Floats
from fitting.parts.clothes.block import FRONT, load_block
from fitting.parts.clothes.photograph import Sight, margin_px
from fitting.parts.clothes.skin import skin_share
from fitting.render.colour import difference, weighted_median
from fitting.render.scene import sample
from fitting.vision.depth.stance import SIDES

UNSEEN = np.array([46.0, 42.0, 40.0])

# Metres from the floor under the ankle: over the instep and toe, and up the heel.
_ACROSS, _ALONG = np.mgrid[-0.035:0.036:0.007, 0:1.01:0.1].reshape(2, -1)
_INSTEP = np.column_stack([_ACROSS, 0.1 - 0.06 * _ALONG - 0.4 * abs(_ACROSS), 0.04 + 0.11 * _ALONG])
_HEEL = np.column_stack([0.7 * _ACROSS, 0.02 + 0.06 * _ALONG, np.full(len(_ALONG), -0.055)])
_FEWEST = 12
_SHIN_Y = 0.16  # on the rig


def shoe_colour(sights: Sequence[Sight], skin: Floats) -> Floats:
    colours, shins = (np.vstack(found) for found in zip(*map(_seen, sights), strict=True))
    colours = colours[skin_share(colours, skin) < 0.5]
    if len(colours) < _FEWEST:
        return UNSEEN
    # Long trousers hang over the shoes, which may yet be of the same colour.
    weights = np.clip(difference(colours, np.median(shins, axis=0)) ** 2, 0.1, 1)
    alike = np.linalg.norm(colours[:, None] - colours, axis=2) < 45
    return weighted_median(colours, weights * alike[(alike @ weights).argmax()])


def _seen(sight: Sight) -> tuple[Floats, Floats]:
    """Colours (n, 3) on the shoes, and on the shins above them."""
    shot, frame = sight.shot, sight.frame
    shape = _INSTEP if shot.side == FRONT else _HEEL
    feet = [
        shot.motion(f"{s}Leg").to_booth(shot.joint(f"{s}Foot") * [1, 0, 1] + shape) for s in SIDES
    ]
    places = np.vstack(feet)
    pixels = frame.camera.project(places)
    shown = (shot.inset_at(places) > 0.003) & (margin_px(frame.camera, pixels) > 1)
    shins = sight.drape.posed["body"][shot.side, :, load_block().station(_SHIN_Y), 4:9]
    on_shins = frame.camera.project(shins.reshape(-1, 3))
    return sample(frame.pixels, pixels[shown]).astype(np.float32), sample(frame.pixels, on_shins)
