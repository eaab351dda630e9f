"""The colour of a guest's shoes, from as much of them as the sensor saw."""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Floats
from fitting.parts.clothes.block import FRONT, load_block
from fitting.parts.clothes.photograph import Sight, margin_px
from fitting.parts.clothes.shirt import commonest
from fitting.parts.clothes.skin import skin_share
from fitting.render.colour import difference
from fitting.render.scene import sample
from fitting.vision.depth.stance import SIDES

UNSEEN = np.array([46.0, 42.0, 40.0])

# Metres from the floor under the ankle: over the instep and toe, and up the heel.
_ACROSS, _ALONG = np.mgrid[-0.035:0.036:0.007, 0:1.01:0.1].reshape(2, -1)
_INSTEP = np.column_stack(
    [_ACROSS, 0.095 - 0.06 * _ALONG - 0.2 * abs(_ACROSS), 0.04 + 0.11 * _ALONG]
)
_HEEL = np.column_stack([0.7 * _ACROSS, 0.02 + 0.06 * _ALONG, np.full(len(_ALONG), -0.055)])
_FEWEST = 6
_TOE_M = 0.045
_SHIN_Y = 0.16  # on the rig


def shoe_colour(sights: Sequence[Sight], skin: Floats) -> Floats:
    colours = np.vstack([_seen(sight) for sight in sights])
    colours = colours[skin_share(colours, skin) < 1]
    if len(colours) < _FEWEST:
        return UNSEEN
    return commonest(colours, np.ones(len(colours)))


def _seen(sight: Sight) -> Floats:
    """Colours (n, 3) on the shoes."""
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
    colours = sample(frame.pixels, pixels).astype(np.float32)
    # Above the toe, what is like the shin is the shin, or trousers that hang over the shoe.
    shin = np.median(sample(frame.pixels, on_shins), axis=0)
    shown &= (places[:, 1] < _TOE_M) | (difference(colours, shin) > 0.8)
    return colours[shown]
