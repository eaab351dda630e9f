"""A skirt's skinning, its lining, the legs inside it, and the spring bones that swing it."""

from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.figure.cloth import Cloth
from fitting.figure.model import Bones, Swing
from fitting.figure.springs import with_chain
from fitting.parts.clothes.block import ACROSS, load_block
from fitting.vision.depth.stance import SIDES

_INSIDE = 14  # stations of leg above the hem
_SWING = Swing(stiffness=2.5, drag=0.5, gravity=0.05, radius_m=0.015, avoids=("legs",))
_FREEDOM = 0.7  # of the hem; the rest of its weight stays with the leg
_LONG_M = 0.18  # a hem this far under the knee hangs from the shin
_CHAINS = {"Front": (0, 3), "Side": (0, ACROSS - 1), "Back": (1, 3)}  # side and column
_COLUMNS = np.arange(ACROSS)


def skirted(body: Cloth, skirt: slice) -> Cloth:
    """Each half of the skirt goes with its own leg, so that no thigh can come through it."""
    weights = body.weights.copy()
    legs = weights[:, :, skirt][:, :, :, np.maximum(_COLUMNS, 5)]
    own = (0.5 + 0.5 * np.sin(np.pi / 2 * np.minimum(_COLUMNS / 2, 1)))[:, None]
    fall = smoothstep(0, 8, np.arange(legs.shape[2], dtype=float))[:, None, None]
    weights[:, :, skirt] += fall * (own * legs + (1 - own) * legs[:, ::-1] - weights[:, :, skirt])
    return replace(body, weights=weights)


def swinging(body: Cloth, skirt: slice, bones: Bones) -> tuple[Cloth, Bones]:
    """With chains that hang from the legs, so a host that ignores them sees no difference."""
    heights, knee = body.places[0, 0, :, -1, 1], bones.joint("LeftLeg")[1]
    hem = skirt.stop - 1
    limb, root = "UpLeg", load_block().crotch - 2
    if heights[hem] < knee - _LONG_M:
        limb, root = "Leg", int((heights > knee).sum())
    freedom = np.zeros(len(heights))
    freedom[root : hem + 1] = _FREEDOM * smoothstep(root, hem, np.arange(root, hem + 1.0))
    side_share = smoothstep(3, ACROSS - 1, _COLUMNS.astype(float))
    shares = np.zeros((2, 1, 1, ACROSS, len(_CHAINS)))
    shares[..., 1] = side_share
    shares[0, ..., 0] = shares[1, ..., 2] = 1 - side_share

    weights = np.pad(body.weights, [(0, 0)] * 4 + [(0, 2 * 2 * len(_CHAINS))])
    for half, side in enumerate(SIDES):
        leg, first = bones.names.index(side + limb), len(bones.names)
        for place, (facing, column) in _CHAINS.items():
            joints = body.places[facing, half, [root, hem], column]
            bones = with_chain(bones, f"Skirt{side}{place}", side + limb, joints, _SWING)
        handed = weights[..., leg] * freedom[:, None]
        weights[..., leg] -= handed
        weights[..., first : len(bones.names) : 2] = handed[..., None] * shares
    return replace(body, weights=weights), bones


def lining(body: Cloth, skirt: slice) -> Cloth:
    """From the hem up inside, closing where the legs end."""
    lined = body.part(np.array([skirt.stop - 1, skirt.stop - 1, _top(skirt)]))
    places: Floats = lined.places
    middle = places[:, :, :, -1:].mean(axis=(0, 1), keepdims=True)
    places[:, :, 1] += 0.04 * (middle - places)[:, :, 1]
    places[:, :, 2] += [0.15, 0, 1] * (middle - places)[:, :, 2]
    lined.weights[:, :, 2] = lined.weights[:, :, 2].mean(axis=0)
    lined.uvs[:] = body.uvs[:, :, skirt.stop - 4, None]
    return lined


def hidden_legs(body: Cloth, skirt: slice) -> Cloth:
    """`body` with the legs' first ring carried up inside the skirt. It begins at `_top`."""
    legs, inside = body.part(np.arange(_top(skirt), body.places.shape[2])), skirt.stop - _top(skirt)
    first = legs.places[:, :, inside, None]
    rise = legs.places[:, :, :inside, :, 1] - first[..., 1]
    legs.places[:, :, :inside] = first + rise[..., None] * [0, 1, 0]
    legs.uvs[:, :, : inside + 1] = legs.uvs[:, :, inside + 1, None]
    return legs


def _top(skirt: slice) -> int:
    return max(skirt.stop - _INSIDE, load_block().crotch + 2)
