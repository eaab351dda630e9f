"""A crew-neck sweatshirt in the wearer's colour, and jeans."""

import numpy as np

from boothkit.arrays import Floats, smoothstep
from tools.bake.outfit import cloth
from tools.bake.outfit.anatomy import hand
from tools.bake.outfit.paint import (
    SHIRT,
    bump,
    creases,
    inside,
    line,
    noise,
    over,
    rgb,
    seam,
    stripes,
)
from tools.bake.outfit.piece import Piece, budget, joint
from tools.bake.outfit.shell import Shell
from tools.bake.outfit.shoes import trainer

_COLLAR_M = 0.024
_HEM_Y, _HEM_M = 0.925, 0.045  # where the ribbed band starts, and its depth
_CUFF_M = 0.05
_ANKLE_Y = 0.125
_DENIM, _FADED, _THREAD = rgb(44, 58, 84), rgb(84, 104, 134), rgb(176, 140, 88)


def pieces() -> list[Piece]:
    return [
        Piece(_shirt(), _paint_shirt, budget(2700, 860), sharpness=1.1),
        Piece(_jeans(), _paint_jeans, budget(1900, 480)),
        trainer(),
        hand(),
    ]


def _cuff_x() -> float:
    return float(joint("LeftHand")[0]) - _CUFF_M


def _shirt_folds(places: Floats) -> Floats:
    """Metres outwards: gathered at the cuffs, elbows and hem, and drawn from the armpits."""
    x, y, z = abs(places[:, 0]), places[:, 1], places[:, 2]
    twisted = np.column_stack([x + 0.35 * y + 0.25 * z, y, z])
    gathered = bump(x, _cuff_x() - 0.03, 0.06) + 0.8 * bump(x, joint("LeftForeArm")[0], 0.06)
    sleeve = creases(twisted, (0.03, 0.07, 0.07), 1) * (gathered + 0.25) * smoothstep(0.2, 0.3, x)
    hem = creases(np.column_stack([x, y - 0.2 * x, z]), (0.15, 0.04, 0.15), 2)
    drawn = creases(np.column_stack([x - 0.45 * y, y, z]), (0.045, 0.22, 0.12), 3)
    trunk = hem * bump(y, _HEM_Y + 0.04, 0.07) + 1.3 * drawn * bump(y, 1.13, 0.16)
    trunk *= smoothstep(0, 0.09, x) * smoothstep(0.24, 0.18, x)
    return 0.0032 * (sleeve + trunk) * smoothstep(0, 0.015, np.minimum(_cuff_x() - x, y - _HEM_Y))


def _shirt() -> Shell:
    shirt = cloth.loose_suit()
    shirt = shirt.inflated(0.002 + 0.008 * smoothstep(1.02, _HEM_Y + 0.02, shirt.points[:, 1]))
    shirt = shirt.inflated(_shirt_folds(shirt.points))
    shirt = shirt.clipped(shirt.points[:, 1] - _HEM_Y)
    shirt = shirt.clipped(_cuff_x() - shirt.points[:, 0])
    return _with_collar(_with_cuff(_with_hem(shirt))).left_half()


def _with_hem(shirt: Shell) -> Shell:
    opening = shirt.opening(joint("Hips"))
    ring = shirt.points[opening]
    middle = np.array([0, _HEM_Y, ring[:, 2].mean()])
    flare = cloth.loose_suit()
    hips = flare.clipped(flare.points[:, 1] - (_HEM_Y - _HEM_M)).points
    hips = hips[hips[:, 1] < _HEM_Y - _HEM_M + 1e-4]

    def polar(places: Floats) -> tuple[Floats, Floats]:
        x, _, z = (places - middle).T
        return np.arctan2(x, z), np.hypot(x, z)

    angles, start = polar(ring)
    end = np.interp(angles, *polar(hips), period=2 * np.pi) + 0.007

    def lower(drop: float, radii: Floats) -> Floats:
        return middle + (ring - middle) * (radii / start)[:, None] - [0, drop, 0]

    steps = [(0.004, start - 0.003), (_HEM_M - 0.003, end), (_HEM_M, end - 0.002)]
    return shirt.extended(opening, [lower(*step) for step in [*steps, (_HEM_M, end - 0.018)]])


def _with_cuff(shirt: Shell) -> Shell:
    opening = shirt.opening(joint("LeftHand"))
    rings = []
    for along, ease in (
        (0.006, 0.0045),
        (_CUFF_M - 0.002, 0.004),
        (_CUFF_M, 0.002),
        (_CUFF_M, -0.005),
    ):
        centre, (high, wide) = cloth.wrist_section(_cuff_x() + along)
        rings.append(cloth.ellipse(shirt.points[opening], 0, centre, (high + ease, wide + ease)))
    return shirt.extended(opening, rings)


def _with_collar(shirt: Shell) -> Shell:
    shirt = cloth.cut_neck(shirt, _COLLAR_M)
    opening = shirt.opening(joint("Neck"))
    base, up = shirt.points[opening], np.array([0, 1, 0])
    skin, outwards = cloth.on_neckline(base)
    top, proud = skin + 0.003 * outwards + 0.005 * up, 0.0016 * (outwards + up)
    rings = [base + share * (top - base) + proud for share in (0.12, 0.88)]
    # It is closed across the neck, for wearers who look down with their own head hidden.
    rings += [top, skin - 0.006 * outwards, joint("Neck") - 0.04 * up]
    return shirt.extended(opening, rings)


def _paint_shirt(places: Floats, normals: Floats) -> Floats:
    x, y, z = places.T
    from_neck, armpit = cloth.from_neckline(places), joint("LeftArm") - [0, 0.075, 0]
    ribbed = inside(from_neck - _COLLAR_M), inside(y - _HEM_Y), inside(_cuff_x() - x)
    raglan = 0.68 * (x - armpit[0]) + 0.73 * (y - armpit[1]) + 1.2 * (x - 0.04) * (x - armpit[0])
    seams = seam(raglan) * (x < armpit[0]) * smoothstep(0, 0.07, y - armpit[1]) + 0.8 * seam(
        z - 0.012
    ) * (y < armpit[1] + 0.05)
    seams *= 1 - sum(ribbed)
    seams += seam(from_neck - _COLLAR_M) + seam(y - _HEM_Y) + seam(x - _cuff_x())

    wrist = joint("LeftHand")
    turns = (
        cloth.around_neck(places),
        np.arctan2(x, z - 0.02),
        np.arctan2(y - wrist[1], z - wrist[2]),
    )
    ribs = sum(
        band * (0.05 * np.cos(count * turn) - 0.06)
        for band, turn, count in zip(ribbed, turns, (84, 150, 34), strict=True)
    )
    marl = 0.014 * noise(places, (0.004, 0.0015, 0.004)) + 0.008 * noise(places, 0.03)
    return np.outer(1 + seams + ribs + marl + cloth.relief(_shirt_folds, places), SHIRT)


def _jeans_folds(places: Floats) -> Floats:
    """Metres outwards: stacked on the shoes, creased at the knees and lap, hanging between."""
    x, y, z = abs(places[:, 0]), places[:, 1], places[:, 2]
    across = creases(np.column_stack([x, y + 0.3 * x - 0.35 * z, z]), (0.1, 0.036, 0.1), 4)
    lap = creases(np.column_stack([x, y - 0.3 * x, z]), (0.16, 0.024, 0.16), 5)
    hanging = creases(np.column_stack([x + 0.08 * y, y, z]), (0.05, 0.3, 0.05), 6)
    knee = bump(y, joint("LeftLeg")[1], 0.07) * (0.45 + 0.5 * smoothstep(0.03, -0.02, z))
    folds = across * (1.3 * bump(y, _ANKLE_Y + 0.04, 0.07) + knee) + 0.6 * hanging * bump(
        y, 0.45, 0.25
    )
    folds += 0.45 * lap * bump(y, 0.78, 0.05) * smoothstep(0.01, 0.05, x)
    return 0.003 * folds


def _jeans() -> Shell:
    jeans = cloth.loose_suit()
    jeans = jeans.inflated(
        _jeans_folds(jeans.points) - 0.008 * smoothstep(0.88, 0.93, jeans.points[:, 1])
    )
    jeans = jeans.clipped(_HEM_Y - 0.01 - jeans.points[:, 1])
    jeans = jeans.clipped(jeans.points[:, 1] - _ANKLE_Y)
    ankle = joint("LeftFoot")
    opening = jeans.opening(ankle)
    rings = []
    for y, ease in ((0.1, 0.001), (0.068, 0), (0.066, -0.002), (0.08, -0.03)):
        centre = np.array([ankle[0] - 0.002, y, ankle[2] + 0.002])
        ring = cloth.ellipse(jeans.points[opening], 1, centre, (0.048 + ease, 0.061 + ease))
        ring[:, 1] += (0.125 - y) * 0.42 * smoothstep(-0.01, 0.07, ring[:, 2] - centre[2])
        rings.append(ring)
    return jeans.extended(opening, rings).left_half()


def _paint_jeans(places: Floats, normals: Floats) -> Floats:
    x, y, z = places.T
    front, back = smoothstep(0.0, 0.02, z), smoothstep(0.0, -0.02, z)
    folds = cloth.relief(_jeans_folds, places)
    worn = 0.4 * abs(normals[:, 2]) ** 3 * bump(y, 0.63, 0.24) + 1.6 * folds + 0.12
    worn += 0.07 * noise(places, (0.0015, 0.02, 0.0015)) + 0.04 * noise(places, 0.0015)
    paint = over(_DENIM, _FADED, worn)

    legs = [joint(name) for name in ("LeftFoot", "LeftLeg", "LeftUpLeg")]
    side = z - np.interp(y, [leg[1] for leg in legs], [leg[2] for leg in legs])
    ankle = joint("LeftFoot")
    hem = y - 0.084 - 0.02 * smoothstep(-0.01, 0.07, z - ankle[2])
    pocket = np.hypot(x - 0.175, (y - 0.915) * 1.15) - 0.085
    patch = np.maximum(abs(x - 0.082) - 0.048, 0.785 + 0.35 * abs(x - 0.082) - y)
    fly = np.hypot(x, np.minimum(y - 0.825, 0)) - 0.016
    grooves = seam(side) + seam(x) + front * seam(pocket) + back * seam(patch) + 0.6 * seam(hem)
    stitches = front * (line(pocket - 0.005, 0.0009) + line(fly, 0.0009)) + line(hem, 0.0009)
    stitches += back * line(patch + 0.004, 0.0009) + 0.6 * line(side - 0.004, 0.0009)
    paint = over(paint, _THREAD, stitches.clip(0, 1) * (0.36 + 0.1 * stripes(x + y + z, 0.005)))
    return paint * (1 + 1.3 * grooves + 0.6 * folds)[:, None]
