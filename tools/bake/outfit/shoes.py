"""Footwear: level rings, from the sole up to the ankle."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from boothkit.arrays import Floats, smoothstep
from tools.bake.outfit.paint import SHIRT, box, inside, line, noise, over, rgb, seam, stripes
from tools.bake.outfit.piece import Piece, budget, joint
from tools.bake.outfit.shell import Shell

# Metres: each ring's height, its heel and toe ahead of the ankle, and its share of the full width.
_TRAINER = [
    (0.000, -0.056, 0.188, 0.92),
    (0.003, -0.061, 0.194, 1.00),
    (0.013, -0.063, 0.196, 1.03),
    (0.023, -0.061, 0.194, 1.00),
    (0.025, -0.058, 0.191, 0.95),
    (0.035, -0.059, 0.187, 0.94),
    (0.045, -0.059, 0.170, 0.88),
    (0.054, -0.057, 0.130, 0.81),
    (0.068, -0.053, 0.096, 0.76),
    (0.085, -0.047, 0.064, 0.74),
    (0.105, -0.042, 0.042, 0.70),
]
_HALF_WIDTH = PchipInterpolator(
    [-0.08, -0.02, 0.04, 0.12, 0.22], [0.037, 0.04, 0.043, 0.051, 0.045]
)
_SOLE_M = 0.024
_SPOKES = 56


def trainer() -> Piece:
    return Piece(_last(np.array(_TRAINER)), _paint_trainer, budget(900, 180), sharpness=1.5)


def plain_shoe() -> Piece:
    """In the colour that is the shirt's in other looks."""
    rings = np.array(_TRAINER)
    rings[-3:] = (0.066, -0.057, 0.098, 0.9), (0.08, -0.054, 0.07, 0.88), (0.082, -0.02, 0.02, 0.3)
    return Piece(
        _last(rings * [1, 0.95, 0.93, 0.95]), _paint_plain, budget(900, 180), sharpness=1.2
    )


def boot() -> Piece:
    rings = np.array(_TRAINER) * [1.3, 1.08, 1.03, 1.14]
    shaft = [(0.15, -0.056, 0.058, 1.25), (0.185, -0.062, 0.064, 1.38), (0.19, -0.068, 0.07, 1.52)]
    shaft += [(0.215, -0.068, 0.07, 1.52), (0.22, -0.05, 0.05, 1.1)]
    rings[-3:, 1:] = (-0.06, 0.108, 1.0), (-0.057, 0.078, 1.08), (-0.055, 0.061, 1.18)
    return Piece(_last(np.vstack([rings, shaft])), _paint_boot, budget(900, 180), sharpness=1.2)


def _toe_spring(forward: Floats) -> Floats:
    return 0.009 * smoothstep(0.11, 0.24, forward)


def _last(table: Floats) -> Shell:
    steps = np.arange(len(table))
    height, heel, toe, share = PchipInterpolator(steps, table)(np.arange(0, steps[-1] + 0.1, 0.5)).T
    angles = np.arange(_SPOKES) * 2 * np.pi / _SPOKES
    squareness = np.interp(height, [0.04, 0.13], [0.76, 1])[:, None]
    across, along = (np.sign(f(angles)) * abs(f(angles)) ** squareness for f in (np.sin, np.cos))
    forward = (heel + toe)[:, None] / 2 + along * (toe - heel)[:, None] / 2
    side = across * share[:, None] * _HALF_WIDTH(forward) - 0.007 * smoothstep(0.1, 0.2, forward)
    rings = np.dstack([side, height[:, None] + _toe_spring(forward), forward])
    sole = [rings[0] * [narrowing, 1, 1] for narrowing in (0, 0.85)]
    return Shell.lofted(np.concatenate([sole, rings]) + joint("LeftFoot") * [1, 0, 1])


def _in_shoe(places: Floats) -> tuple[Floats, Floats, Floats]:
    side, up, forward = (places - joint("LeftFoot") * [1, 0, 1]).T
    return side, up - _toe_spring(forward), forward


def _paint_trainer(places: Floats, normals: Floats) -> Floats:
    side, up, forward = _in_shoe(places)
    canvas, white = rgb(206, 206, 204), rgb(240, 238, 232)
    paint = np.outer(1 + 0.015 * noise(places, 0.0015), canvas)
    heel = forward + 0.012 + 0.5 * (up - _SOLE_M)
    toe = 0.15 - 14 * side**2 - forward
    paint = over(over(paint, SHIRT * 0.8, inside(heel)), rgb(222, 221, 217), inside(toe))

    throat = box(side, forward - 0.06, 0.015, 0.062, 0.01) + 0.1 * (up < 0.046)
    paint = over(paint, rgb(120, 120, 122), inside(throat + 0.004))
    laces = smoothstep(-0.1, 0.4, stripes(forward + 0.22 * abs(side), 0.0135))
    paint = over(paint, white, inside(throat) * laces)
    paint *= (1 + 0.8 * (seam(heel) + seam(toe) + seam(throat - 0.007)))[:, None]

    paint = over(paint, white, inside(up - _SOLE_M))
    paint = over(paint, rgb(150, 112, 72), inside(up - 0.005))
    tread = 0.15 * stripes(forward, 0.012) * (normals[:, 1] < -0.8)
    return paint * (1 + tread - 0.3 * line(up - _SOLE_M) - 0.1 * line(up - 0.016))[:, None]


def _paint_plain(places: Floats, normals: Floats) -> Floats:
    side, up, forward = _in_shoe(places)
    throat = box(side, forward - 0.06, 0.015, 0.062, 0.01) + 0.1 * (up < 0.046)
    laces = smoothstep(-0.1, 0.4, stripes(forward + 0.22 * abs(side), 0.0135))
    paint = over(SHIRT, 0.6 * SHIRT, inside(throat + 0.004))
    paint = over(paint, 0.9 * SHIRT + rgb(26, 26, 26), inside(throat) * laces)
    paint *= (1 + 0.8 * (seam(0.15 - 14 * side**2 - forward) + seam(throat - 0.007)))[:, None]
    paint = over(paint, 0.8 * SHIRT + rgb(12, 12, 12), inside(up - _SOLE_M))
    return over(paint, rgb(52, 50, 48), inside(up - 0.005)) * (1 + seam(up - _SOLE_M))[:, None]


def _paint_boot(places: Floats, normals: Floats) -> Floats:
    side, up, forward = _in_shoe(places)
    toe = 0.135 - 12 * side**2 - forward
    strap = abs(forward - 0.035 - 0.8 * (up - 0.04)) - 0.012 + 0.1 * (up > 0.125)
    paint = over(rgb(222, 224, 227), rgb(150, 156, 164), inside(np.minimum(toe, strap)))
    paint *= (1 + seam(toe) + seam(strap) + seam(up - 0.15))[:, None]
    paint = over(paint, rgb(120, 128, 138), inside(0.187 - up))
    paint = over(paint, SHIRT, inside(abs(up - 0.202) - 0.005))
    tread = 0.25 * stripes(forward, 0.018) * np.maximum(inside(up - 0.014), normals[:, 1] < -0.8)
    return over(paint, np.outer(1 + tread, rgb(58, 62, 70)), inside(up - 1.3 * _SOLE_M))
