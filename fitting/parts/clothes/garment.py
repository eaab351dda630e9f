"""A guest's own clothes, cut and painted."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes import atlas
from fitting.parts.clothes.block import (
    ACROSS,
    BACK,
    NECK_COLUMNS,
    OUTWARDS,
    PIECES,
    Grids,
    grid_normals,
    load_block,
    sew,
)
from fitting.parts.clothes.collar import make_collar
from fitting.parts.clothes.paint import paint_body, paint_sleeves
from fitting.parts.clothes.photograph import Sight, swatches
from fitting.parts.clothes.shoes import shoe_colour
from fitting.parts.clothes.shot import Shot
from fitting.parts.clothes.skin import BareSkin
from fitting.parts.clothes.skirt import NO_SKIRT
from fitting.rig.template import load_rig

_OVER_THE_NECK_M = 0.0035
_CLOSEST_ANKLE_M = 0.075  # from the midline, so that shoes stay apart


@dataclass(frozen=True, eq=False)
class Garment:
    ease: Grids  # (..., 3) metres from the block, as the guest's body wears it
    skirt: slice  # the body's stations that go round both legs; empty for trousers
    collar: Floats  # (side, half, columns) how many stations up the neck the cloth reaches
    texture: Pixels  # laid out by `atlas`
    shoes: Floats  # (3,) sRGB, 0 to 255
    bare: BareSkin

    @classmethod
    def blank(cls) -> "Garment":
        """The block itself, in black."""
        ease: Grids = {name: np.zeros_like(grid) for name, grid in load_block().rest.items()}
        texture, collar = np.zeros((*atlas.SIZE[::-1], 3), np.uint8), np.zeros((2, 2, NECK_COLUMNS))
        return cls(ease, NO_SKIRT, collar, texture, np.zeros(3), BareSkin(np.zeros((1, 1)), None))

    def on(self, points: Floats) -> Grids:
        """As worn by a figure with these points (points, 3)."""
        grids: Grids = {
            name: grid + self.ease[name] for name, grid in load_block().on(points).items()
        }
        # Clear of the head's own skin, whose edge wanders about the neckline.
        neckline = grid_normals("body", grids["body"][:, :, :4])
        grids["body"][:, :, :4] += (
            _OVER_THE_NECK_M * neckline * np.array([0.7, 1, 0.6, 0.2])[:, None, None]
        )
        sew(grids, self.skirt)
        return grids


def in_stance(places: Floats, shot: Shot) -> Floats:
    """T-pose places (..., 3) with the legs as close as the guest's were, to fit inside a skirt."""
    skeleton, posed = load_rig().skeleton, shot.solution.posed()
    hip, ankle = shot.unposed[[skeleton.joint("LeftUpLeg"), skeleton.joint("LeftFoot")]]
    left, right = posed.points[
        [posed.mannequin.joints[f"{side}Foot"] for side in ("Left", "Right")]
    ]
    inwards = max(ankle[0] - max(float(np.linalg.norm(left - right)) / 2, _CLOSEST_ANKLE_M), 0)
    down = np.clip((hip[1] - places[..., 1]) / (hip[1] - ankle[1]), 0, 1)
    places = places.copy()
    places[..., 0] = np.sign(places[..., 0]) * np.maximum(abs(places[..., 0]) - inwards * down, 0)
    return places


def make_garment(front: Sight, back: Sight | None, body_points: Floats, skin: Floats) -> Garment:
    """`body_points` (points, 3) are the measured body's, `in_stance`."""
    skirt = front.drape.skirt
    fronts, backs = swatches(front), swatches(back) if back else {}
    panels = {
        "body": paint_body(fronts["body"], backs.get("body"), skirt, skin),
        "sleeve": paint_sleeves(fronts["sleeve"], backs.get("sleeve")),
    }
    panels["collar"], collar = make_collar(
        fronts["collar"], backs.get("collar"), panels["body"], skin
    )
    grids, plain = _centred(front), load_block().on(body_points)
    _shape_the_back(grids["body"], front, back)
    ease: Grids = {name: grids[name] - plain[name] for name in PIECES}
    ease["collar"][:] = 0  # it follows the neck that the cameras saw
    ease["body"][:, :, :3] *= smoothstep(0, 3, np.arange(3, dtype=float))[:, None, None]
    shoes = shoe_colour([front, back] if back else [front], skin)
    texture = atlas.packed(panels)
    return Garment(ease, skirt, collar, texture, shoes, BareSkin.find(texture, skin))


def _shape_the_back(body: Floats, front: Sight, back: Sight | None) -> None:
    """Clothes that are close in front are close behind. A second shot adds a hood or a seat."""
    slack = np.minimum(gaussian_filter1d(front.drape.relief[:, :, :8].mean(axis=(0, 2)), 6), 0)
    relief = slack[:, None] * smoothstep(ACROSS - 1, 4, np.arange(ACROSS, dtype=float))
    body[BACK, ..., 2] -= back.drape.relief if back else relief


def _centred(sight: Sight) -> Grids:
    """The drape, with each limb ending where its hand or shoe is: the rest was error of pose."""
    block, shot, skirt = load_block(), sight.shot, sight.drape.skirt
    plain, grids = shot.block, {n: g.copy() for n, g in sight.drape.grids.items()}
    for name, start in (("body", block.crotch), ("sleeve", 0)):
        moved = (grids[name] - plain[name]).mean(axis=(0, 3))
        ramp = np.clip((np.arange(moved.shape[1]) - start) / (moved.shape[1] - 1 - start), 0, 1)
        ramp[skirt if name == "body" else slice(0)] = 0
        grids[name] -= (ramp[:, None] * moved[:, -6:].mean(axis=1, keepdims=True))[:, :, None]
    _end_at_the_hands(grids["sleeve"], plain["sleeve"])
    legs = grids["body"][:, :, skirt.stop :]
    legs[..., 0] = np.maximum(legs[..., 0] * OUTWARDS[:, None, None], 0) * OUTWARDS[:, None, None]
    legs[:] = in_stance(legs, shot)
    _end_at_the_shoes(legs)
    return grids


def _end_at_the_hands(sleeves: Floats, plain: Floats) -> None:
    """A slim wrist eases out to the hand's own, and a wide cuff closes in on it at the last."""
    from_end = np.arange(plain.shape[2], dtype=float)[::-1]
    girth, own = (np.ptp(grid[:, :, -5, :, 1], axis=(0, 2))[:, None] for grid in (sleeves, plain))
    wide = smoothstep(0.008, 0.016, girth - own)
    ease = wide * (from_end < 2) + (1 - wide) * smoothstep(10, 2, from_end)
    sleeves += ease[:, :, None, None] * (plain - sleeves)


def _end_at_the_shoes(legs: Floats) -> None:
    """A slim leg goes into its shoe, and a wide one closes over it."""
    centres = legs.mean(axis=(0, 3), keepdims=True)
    slim = smoothstep(0.095, 0.08, np.ptp(legs[:, :, -1:, :, 0], axis=(0, 3)))
    taper = 0.35 * slim * smoothstep(0.1, 0.05, centres[0, :, :, 0, 1])
    taper[:, -1] = 0.7
    legs += taper[:, :, None, None] * (centres - legs)
    legs[:, :, -1, :, 1] = legs[:, :, -2, :, 1] - 0.002
