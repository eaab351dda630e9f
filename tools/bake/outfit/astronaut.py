"""A space suit, trimmed in the wearer's colour."""

import numpy as np

from boothkit.arrays import Floats, smoothstep
from tools.bake.outfit import cloth, helmet
from tools.bake.outfit.anatomy import hand_shell
from tools.bake.outfit.helmet import RUBBER, STEEL, WHITE
from tools.bake.outfit.paint import (
    SHIRT,
    box,
    bump,
    creases,
    inside,
    noise,
    over,
    rgb,
    seam,
    stripes,
)
from tools.bake.outfit.piece import Piece, budget, joint
from tools.bake.outfit.shell import Shell
from tools.bake.outfit.shoes import boot

_FABRIC, _GREY = rgb(228, 229, 230), rgb(168, 174, 182)
_BELT_Y, _BELT_HALF_M = 0.965, 0.024
_CUFF_M, _COLLAR_M = 0.055, 0.04
_BOOT_Y = 0.205
_PANEL_Y, _PACK_Y = 1.215, 1.19


def pieces() -> list[Piece]:
    suit = _suit()
    panel, pack = _surface_at(suit, _PANEL_Y, 1), _surface_at(suit, _PACK_Y + 0.05, -1)
    panel_shell = _case(panel + np.array([0, 0, -0.004]), (0.07, 0.048, 0.03))
    pack_shell = _case(np.array([0, _PACK_Y, pack[2] - 0.025]), (0.118, 0.175, 0.07))
    glove = hand_shell().smoothed(4).inflated(0.0016)
    return [
        Piece(suit, _paint_suit, budget(4200, 1100)),
        Piece(
            panel_shell, _paint_panel, budget(200, 30), sharpness=1.8, mount=panel, bone="Spine2"
        ),
        Piece(pack_shell, _paint_pack, budget(300, 44), sharpness=0.9, mount=pack, bone="Spine2"),
        Piece(glove, _paint_glove, budget(1500, 420), follows=("body", "hands")),
        boot(),
        *helmet.pieces(),
    ]


def _cuff_x() -> float:
    return float(joint("LeftHand")[0]) - _CUFF_M


def _bellows(places: Floats) -> tuple[Floats, Floats]:
    """The signed distance to the ribbed joints at the elbows and knees, and their ribs."""
    elbow, knee = abs(places[:, 0]) - joint("LeftForeArm")[0], places[:, 1] - joint("LeftLeg")[1]
    along = np.where(abs(elbow) < abs(knee), elbow, 0.8 * knee)
    return abs(along) - 0.05, stripes(along, 0.02)


def _folds(places: Floats) -> Floats:
    x, y, z = abs(places[:, 0]), places[:, 1], places[:, 2]
    arms = creases(np.column_stack([x + 0.3 * y, y, z]), (0.04, 0.1, 0.1), 7)
    legs = creases(np.column_stack([x, y + 0.25 * x - 0.25 * z, z]), (0.13, 0.048, 0.13), 8)
    folds = arms * smoothstep(0.2, 0.27, x) + legs * smoothstep(1.15, 1.0, y) * smoothstep(
        0, 0.06, x
    )
    return 0.003 * folds * smoothstep(0, 0.02, _bellows(places)[0])


def _suit() -> Shell:
    suit = cloth.loose_suit(sleeve_ease=0.002)
    x, y, _ = abs(suit.points.T)
    # Padded all over, except at the sides of the waist and hips, which keep their measured width.
    flanks = suit.normals[:, 0] ** 2 * bump(y, 0.93, 0.22) * (x > 0.08)
    padding = (
        (0.013 - 0.005 * smoothstep(1.2, 1.3, y))
        * (1 - flanks)
        * smoothstep(0.03, 0.1, cloth.from_neckline(suit.points))
    )
    padding *= 1 - 0.9 * bump(y, 0.74, 0.16) * smoothstep(0.07, 0.01, x)
    padding *= smoothstep(_BOOT_Y - 0.02, _BOOT_Y + 0.07, y)
    padding -= 0.005 * smoothstep(0.004, -0.008, _bellows(suit.points)[0])
    suit = suit.inflated(padding).smoothed(4)
    suit = suit.inflated(_folds(suit.points))
    suit = suit.clipped(suit.points[:, 1] - _BOOT_Y - 0.03)
    suit = suit.clipped(_cuff_x() - suit.points[:, 0])

    opening = suit.opening(joint("LeftFoot"))
    into_boot = joint("LeftFoot") * [1, 0, 1] + [0, _BOOT_Y, 0]
    suit = suit.extended(
        opening, [cloth.ellipse(suit.points[opening], 1, into_boot, (0.05, 0.056))]
    )
    return (_with_collar(_with_cuff(suit)).left_half() + _belt(suit)).welded()


def _with_cuff(suit: Shell) -> Shell:
    opening = suit.opening(joint("LeftHand"))
    centre = cloth.wrist_section(_cuff_x() + _CUFF_M)[0]
    profile = [
        (0.01, 0.036),
        (0.012, 0.041),
        (0.04, 0.04),
        (0.043, 0.035),
        (0.06, 0.029),
        (0.062, 0.012),
    ]
    rings = [
        cloth.ellipse(suit.points[opening], 0, centre - [_CUFF_M - x, 0, 0], (0.88 * r, 1.05 * r))
        for x, r in profile
    ]
    return suit.extended(opening, rings)


def _with_collar(suit: Shell) -> Shell:
    suit = cloth.cut_neck(suit, _COLLAR_M)
    opening = suit.opening(joint("Neck"))
    base, up = suit.points[opening], np.array([0, 1, 0])
    skin, outwards = cloth.on_neckline(base)
    top, proud = skin + 0.014 * outwards, 0.005 * (outwards + up)
    rings = [base + 0.08 * (top - base) + proud, top + proud, top - 0.006 * outwards]
    return suit.extended(opening, [*rings, joint("Neck") - 0.04 * up])


def _belt(suit: Shell) -> Shell:
    angles = np.linspace(0, np.pi, 33)
    outwards = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])

    def ring(y: float, proud: float) -> Floats:
        x, _, z = (suit.points[abs(suit.points[:, 1] - y) < 0.01] - [0, 0, 0.02]).T
        near = abs(np.arctan2(abs(x), z) - angles[:, None]) < 0.12
        radii = (near * np.hypot(x, z)).max(axis=1) + proud
        return outwards * radii[:, None] + [0, y, 0.02]

    steps = [(-1, -0.012), (-1, 0.002), (-0.85, 0.004), (0.85, 0.004), (1, 0.002), (1, -0.012)]
    return Shell.lofted([ring(_BELT_Y + k * _BELT_HALF_M, p) for k, p in steps], closed=False)


def _surface_at(suit: Shell, y: float, facing: int) -> Floats:
    """Where the middle of the suit's front, or back, is at a height."""
    near = suit.points[(abs(suit.points[:, 1] - y) < 0.015) & (suit.points[:, 0] < 0.06)]
    return np.array([0, y, facing * (facing * near[:, 2]).max()])


def _case(centre: Floats, half_sizes: tuple[float, float, float]) -> Shell:
    """The left half of a box with rounded edges."""
    around, up = np.meshgrid(np.arange(64) * np.pi / 32, np.linspace(-np.pi / 2, np.pi / 2, 33))
    sphere = np.dstack([np.cos(up) * np.sin(around), np.sin(up), np.cos(up) * np.cos(around)])
    cube = sphere / (sphere**8).sum(axis=2, keepdims=True) ** (1 / 8)
    return Shell.lofted(centre + cube * half_sizes).left_half()


def _paint_suit(places: Floats, normals: Floats) -> Floats:
    x, y, z = places.T
    shoulder, front = joint("LeftArm"), z > 0.02
    joints, ribs = _bellows(places)
    armband = abs(x - shoulder[0] - 0.1) - 0.016
    strap = abs(x - 0.085) - 0.015 + (y < _BELT_Y)
    pocket = box(y - 0.7, z - 0.03, 0.06, 0.045, 0.01) + (x < 0.13)
    paint = over(over(_FABRIC, WHITE, inside(pocket)), SHIRT, inside(armband))
    paint = over(paint, SHIRT, inside(np.maximum(pocket, 0.735 - y)))
    paint = over(paint, np.outer(1 + 0.16 * ribs, _GREY), inside(joints))
    paint = over(paint, _GREY, inside(strap))
    seams = sum(map(seam, (armband, joints, pocket, strap))) + seam(x - 0.008) * front * (y > 0.82)
    seams += 0.6 * seam(z - 0.015) * (np.minimum(joints, pocket) > 0)
    gain = 1 + 0.8 * seams + cloth.relief(_folds, places) + 0.008 * noise(places, 0.002)
    paint *= gain[:, None]

    paint = over(paint, RUBBER * 1.3, inside(abs(y - _BELT_Y) - _BELT_HALF_M - 0.001))
    paint = over(paint, _GREY, inside(box(x, y - _BELT_Y, 0.03, 0.017)) * front)
    paint = over(paint, STEEL, inside(cloth.from_neckline(places) - _COLLAR_M + 0.002))
    paint = over(paint, STEEL, inside(_cuff_x() + 0.009 - x))
    paint = over(paint, SHIRT, inside(abs(x - _cuff_x() - 0.026) - 0.006))
    return over(paint, RUBBER, inside(_cuff_x() + 0.043 - x))


def _paint_glove(places: Floats, normals: Floats) -> Floats:
    x, _, z = (places - joint("LeftHandMiddle1")).T
    pad = box(x + 0.04, z + 0.003, 0.028, 0.027, 0.012)
    paint = over(_FABRIC, _GREY, inside(pad) * (normals[:, 1] > 0))
    paint *= (1 + seam(pad) * (normals[:, 1] > 0) + 0.05 * stripes(x, 0.009) * (x > 0))[:, None]
    return over(paint, RUBBER * 1.5, smoothstep(-0.2, -0.4, normals[:, 1]))


def _paint_panel(places: Floats, normals: Floats) -> Floats:
    x, y = places[:, 0], places[:, 1] - _PANEL_Y
    face = smoothstep(0.5, 0.7, normals[:, 2])
    paint = over(_GREY, WHITE, face)
    paint = over(paint, rgb(20, 32, 44), face * inside(box(x, y - 0.014, 0.05, 0.017)))
    trace = abs(y - 0.014 - 0.007 * np.cos(260 * x) * bump(x, 0, 0.028)) - 0.0009
    paint = over(paint, rgb(110, 220, 235), face * inside(trace) * (x < 0.044))
    for at, colour in ((0, rgb(214, 76, 56)), (0.021, SHIRT), (0.042, STEEL)):
        button = np.hypot(x - at, y + 0.021) - 0.0065
        paint = over(paint, RUBBER, face * inside(button - 0.0015))
        paint = over(paint, colour, face * inside(button))
    return paint


def _paint_pack(places: Floats, normals: Floats) -> Floats:
    x, y = places[:, 0], places[:, 1] - _PACK_Y
    face = smoothstep(-0.5, -0.7, normals[:, 2])
    hatch, vent = box(x, y - 0.01, 0.082, 0.068, 0.012), box(x, y + 0.11, 0.07, 0.022)
    paint = over(WHITE, SHIRT, inside(abs(y - 0.112) - 0.012))
    paint = over(paint, _GREY, face * inside(box(x - 0.04, y - 0.01, 0.022, 0.05, 0.02)))
    paint = over(paint, RUBBER, face * inside(vent) * smoothstep(-0.4, 0.2, stripes(y, 0.009)))
    return paint * (1 + face * (seam(hatch) + seam(vent - 0.003)) + seam(y + 0.072))[:, None]
