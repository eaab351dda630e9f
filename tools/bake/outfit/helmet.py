"""The astronaut's helmet: rings that spread from the middle of the visor to the nape."""

import numpy as np

from boothkit.arrays import Floats, smoothstep, unit
from fitting.figure.pattern import HELMET_CENTRE, HELMET_RADII
from fitting.figure.tailoring import head_frame
from fitting.rig.template import load_rig
from tools.bake.outfit import cloth
from tools.bake.outfit.paint import SHIRT, box, inside, line, over, rgb, seam, stripes
from tools.bake.outfit.piece import Painter, Piece, budget
from tools.bake.outfit.shell import Shell

WHITE, STEEL, RUBBER = rgb(236, 238, 240), rgb(140, 148, 158), rgb(54, 58, 66)

_SPOKES = 64
_VISOR_RADIANS = (1.12, 0.66)  # from its middle to its side and to its top
_VISOR_DROOP = 0.03
_FRAME_RADIANS = 0.1
_BASE_DROP_M, _BASE_SLOPE = 0.094, 0.17  # the plane that it ends on, which dips at the front


def pieces() -> list[Piece]:
    def rigid(shell: Shell, paint: Painter, high: int, low: int, panel: str = "helmet") -> Piece:
        return Piece(
            shell.left_half(),
            paint,
            budget(high, low),
            panel,
            sharpness=1.2 if paint in (_paint_shell, _paint_pod) else 0.2,
            on_helmet=lambda places: np.ones(len(places)),
            shadowed=paint in (_paint_shell, _paint_pod),
        )

    def plain(paint: Floats) -> Painter:
        return lambda places, normals: np.tile(paint, (len(places), 1))

    visor = Shell.lofted([_ring(share, 0, -0.001) for share in np.linspace(0, 1.02, 12)])
    return [
        rigid(_shell(), _paint_shell, 1300, 260),
        rigid(_lining(), plain(0.7 * RUBBER), 200, 50),
        rigid(_pod(), _paint_pod, 200, 40),
        rigid(visor, plain(WHITE), 420, 70, "visor"),
        Piece(_neck_seal(), _paint_seal, budget(420, 70), on_helmet=_up_the_seal),
    ]


def _centre() -> Floats:
    return head_frame(load_rig().points)[0] + HELMET_CENTRE


def _visor_edge(around: Floats) -> Floats:
    """Radians from the visor's middle to its edge, in each direction."""
    across, up = abs(np.cos(around)) / _VISOR_RADIANS[0], abs(np.sin(around)) / _VISOR_RADIANS[1]
    return (across**2.8 + up**2.8) ** (-1 / 2.8)


def _ring(share: float, beyond: Floats | float, proud: float) -> Floats:
    """At a `share` of the way to the visor's edge plus `beyond` radians, `proud` of the shell."""
    around = np.arange(_SPOKES) * 2 * np.pi / _SPOKES
    away = np.minimum(share * _visor_edge(around) + beyond, np.pi)
    x, y, z = np.sin(away) * np.cos(around), np.sin(away) * np.sin(around), np.cos(away)
    directions = np.column_stack([x, y - _VISOR_DROOP * z, z + _VISOR_DROOP * y])
    return _centre() + unit(directions) * (HELMET_RADII + proud)


def _behind_visor(start: float, proud: float) -> list[Floats]:
    shares = np.linspace(0, 1, 26)
    return [_ring(1 - share, start + share * (np.pi - start), proud) for share in shares]


def _above_base(places: Floats) -> Floats:
    _, y, z = (places - _centre()).T
    return y + _BASE_DROP_M + _BASE_SLOPE * z


def _shell() -> Shell:
    steps = [(0.0, -0.012), (0.0, 0.002), (0.015, 0.0045), (0.085, 0.0045), (_FRAME_RADIANS, 0.002)]
    frame = [_ring(1, beyond, proud) for beyond, proud in steps]
    shell = Shell.lofted(frame + _behind_visor(_FRAME_RADIANS + 0.005, 0))
    shell = shell.clipped(_above_base(shell.points))
    opening = shell.opening(_centre() - [0, _BASE_DROP_M, 0])
    edge = shell.points[opening]
    middle = (edge.min(axis=0) + edge.max(axis=0)) / 2
    rim = [(1.02, 0.001), (1.02, 0.012), (0.99, 0.015), (0.6, 0.012)]
    return shell.extended(opening, [middle + (edge - middle) * s - [0, d, 0] for s, d in rim])


def _lining() -> Shell:
    lining = Shell.lofted(_behind_visor(0, -0.008))
    lining = lining.clipped(_above_base(lining.points))
    floor = _centre() - [0, _BASE_DROP_M + 0.02, 0.02]
    return lining.extended(lining.opening(floor), [floor]).flipped()


def _pod_centre() -> Floats:
    return _centre() + np.array([HELMET_RADII[0], -0.004, -0.012])


def _pod() -> Shell:
    """The hinge of the visor, over the ear."""
    around = np.arange(32) * 2 * np.pi / 32
    circle = np.column_stack([0 * around, np.cos(around), np.sin(around)])
    profile = [
        (-0.016, 0.042),
        (0.006, 0.04),
        (0.011, 0.035),
        (0.011, 0.026),
        (0.014, 0.023),
        (0.015, 0),
    ]
    return Shell.lofted([_pod_centre() + [x, 0, 0] + radius * circle for x, radius in profile])


def _paint_pod(places: Floats, normals: Floats) -> Floats:
    radius = np.linalg.norm((places - _pod_centre())[:, 1:], axis=1)
    return over(over(STEEL, RUBBER, inside(radius - 0.027)), SHIRT, inside(radius - 0.021))


def _paint_shell(places: Floats, normals: Floats) -> Floats:
    x, y, z = unit((places - _centre()) / HELMET_RADII).T
    y, z = y + _VISOR_DROOP * z, z - _VISOR_DROOP * y
    beyond = 0.13 * (np.arccos(z.clip(-1, 1)) - _visor_edge(np.arctan2(y, x)) - _FRAME_RADIANS)
    across, base = places[:, 0], _above_base(places)
    crest = inside(abs(across - 0.017) - 0.008) * inside(0.02 - beyond) * (y > -0.3)
    vent = box(across, places[:, 1] - _centre()[1] + 0.062, 0.04, 0.013) + (z > 0)
    paint: Floats = (
        over(WHITE, SHIRT, crest) * (1 + 0.7 * seam(beyond - 0.02) + seam(vent))[:, None]
    )
    paint = over(
        paint, RUBBER, inside(vent + 0.003) * smoothstep(-0.3, 0.3, stripes(across, 0.008))
    )
    paint = over(paint, STEEL, inside(base - 0.001)) * (1 - 0.4 * line(base - 0.001))[:, None]
    return over(paint, RUBBER, inside(beyond))


def _up_the_seal(places: Floats) -> Floats:
    below, above = cloth.from_neckline(places), (-0.012 - _above_base(places)).clip(0)
    on_top = places[:, 1] > cloth.on_neckline(places)[0][:, 1] - 0.004
    return on_top * below / (below + above + 1e-9)


def _neck_seal() -> Shell:
    """Bellows from the suit's collar up into the helmet, which turns with the head."""
    start, outwards = cloth.on_neckline(cloth.neckline()[:-1:30])
    start = start + 0.017 * outwards - [0, 0.012, 0]
    end = _centre() - [0, 0, 0.012] + outwards * [0.08, 0, 0.088]
    end[:, 1] -= _above_base(end) + 0.004
    shares = np.linspace(0, 1, 9)
    rings = [start + s * (end - start) + 0.002 * (-1) ** k * outwards for k, s in enumerate(shares)]
    return Shell.lofted(rings).left_half()


def _paint_seal(places: Floats, normals: Floats) -> Floats:
    return np.outer(1.2 + 0.3 * normals[:, 1], RUBBER)
