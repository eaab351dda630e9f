"""Hair that covers the ears or hangs below them, as a curtain around the back of the head."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.geometry.mesh import grid_triangles
from fitting.parts.skin.underpaint import Underpaint
from fitting.render.colour import difference
from fitting.render.mesh import Material, Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import Head
from fitting.vision.evidence import PosedView

_LEVELS_M = np.arange(0.04, -0.205, -0.01)  # above the eyes
_STEPS_M = np.arange(0.03, 0.17, 0.001)  # out from the middle
_ROWS, _COLUMNS = 12, 33
_BEARINGS = np.radians(np.linspace(58, 302, _COLUMNS))  # from the left temple, round the back
_TOP_M = 0.075
_EAR_TOP_M, _NAPE_M = 0.02, 0.075  # below the eyes


def hanging_hair(fitted: Head, view: PosedView, texture: Pixels, under: Underpaint) -> Mesh | None:
    """From a frontal `view`. It wears part of the head's `texture`."""
    anatomy, points, hair, skin = load_anatomy(), fitted.points, under.hair, under.skin
    if hair is None:
        return None
    centre = anatomy.skull_centre(points)
    head = points[anatomy.skin.points] - centre
    level = np.abs(head[:, 1] - _LEVELS_M[:, None]) < 0.012
    level &= anatomy.above_hairline(anatomy.points[anatomy.skin.points]) < -0.012
    head_width = np.maximum((np.abs(head[:, 0]) * level).max(axis=1), 0.06)
    # Where colour cannot tell hair from large ears or a thick neck, only its size can.
    inset, shortest = (0.008, _EAR_TOP_M) if difference(hair, skin) > 0.9 else (-0.005, _NAPE_M)
    sides = [_measure(view, centre, sign, head_width - inset, hair, skin) for sign in (1, -1)]
    if max(end for _, end in sides) > -shortest:
        return None
    # The shorter side is more often tucked behind an ear or a shoulder than cut shorter.
    width, end = min(sides, key=lambda side: side[1])

    down = np.linspace(0, 1, _ROWS)[:, None]
    ends = np.minimum(end, -_NAPE_M * smoothstep(0.3, -0.7, np.cos(_BEARINGS)))
    y = _TOP_M + down * (ends - _TOP_M)
    close = _radii(head, y)
    hanging = np.maximum.accumulate(close) + 0.003
    fullness = np.interp(-y, -_LEVELS_M, width) * np.abs(np.sin(_BEARINGS)) ** 0.3
    radius = np.maximum(hanging, fullness * smoothstep(_TOP_M + 0.06, 0.02, y))
    # The top and the front edges are tucked against the head, and the ends curl in.
    free = smoothstep(0, 0.25, down) * smoothstep(0.55, 0.15, np.cos(_BEARINGS))
    tucked = np.maximum(close - 0.003, np.maximum.accumulate(close) * 0.85)
    radius = (tucked + (radius - tucked) * free) * (1 - 0.1 * smoothstep(0.7, 1, down))
    y[-1] += 0.002 * np.cos(np.arange(_COLUMNS) * 2.4)
    positions = centre + np.dstack([radius * np.sin(_BEARINGS), y, radius * np.cos(_BEARINGS)])
    material = Material("Hair", texture, roughness=0.75, double_sided=True)
    triangles = grid_triangles(_ROWS, _COLUMNS)
    return Mesh(positions.reshape(-1, 3), triangles, material, _borrowed_uvs(down))


def _radii(head: Floats, levels: Floats) -> Floats:
    """How far a centred `head` (n, 3) reaches at `levels` (rows, columns) along each bearing."""
    radius = np.hypot(head[:, 0], head[:, 2])
    ahead = head[:, ::2] @ np.array([np.sin(_BEARINGS), np.cos(_BEARINGS)])
    near = (radius * np.cos(np.radians(9)) < ahead.T) & (
        np.abs(head[:, 1] - levels[..., None]) < 0.012
    )
    return gaussian_filter1d((radius * near).max(axis=2), 0.8, axis=1, mode="nearest")


def _measure(
    view: PosedView, centre: Floats, sign: int, head_width: Floats, hair: Floats, skin: Floats
) -> tuple[Floats, float]:
    """One side's width at each level, and the lowest level down to which it is hair."""
    x, y = np.meshgrid(sign * _STEPS_M, _LEVELS_M)
    pixels = view.camera.project(centre + np.dstack([x, y, np.zeros_like(x)]))
    person = view.matte.at(pixels) > 0.5
    colours = view.colours(pixels)
    unlike = difference(colours, hair)
    hairy = person & (unlike < 1.4) & (unlike < difference(colours, skin) + 0.15)
    beyond = (head_width[:, None] < _STEPS_M) & person
    is_hair = (hairy & beyond).sum(axis=1) > np.maximum(6, 0.4 * beyond.sum(axis=1))
    is_hair &= ~person[:, -1] | (_LEVELS_M > -0.1)  # the shoulders, whatever their colour
    is_hair[_LEVELS_M > 0.005] = True
    is_hair[1:-1] |= is_hair[:-2] & is_hair[2:]  # an earring, or a highlight
    count = int(np.minimum.accumulate(is_hair).sum())
    width = (_STEPS_M * hairy).max(axis=1)
    width[count:] = width[count - 1]
    width = np.minimum(width, width[_LEVELS_M > -_NAPE_M].max())  # it hangs; shoulders spread
    return gaussian_filter1d(width, 1, mode="nearest"), float(_LEVELS_M[count - 1] - 0.005)


def _borrowed_uvs(down: Floats) -> Floats:
    """The curtain wears the back of the scalp's texture, mirrored to and fro across it."""
    anatomy = load_anatomy()
    skin = anatomy.skin
    places = np.zeros((len(skin.uvs), 3))
    places[skin.uv_quads] = anatomy.points[skin.quads]
    left = np.flatnonzero((places[:, 0] > 0.004) & (anatomy.bearing(places) > 110))
    known = np.column_stack([anatomy.bearing(places[left]) / 600, places[left, 1]])
    across = 132 + 36 * np.abs(np.arange(_COLUMNS) / 4 % 2 - 1)
    wanted = np.dstack(np.broadcast_arrays(across / 600, anatomy.eye_level[1] + 0.05 - 0.06 * down))
    gaps = np.linalg.norm(wanted.reshape(-1, 1, 2) - known, axis=2)
    weights = np.exp(-((gaps / 0.012) ** 2))
    return weights @ skin.uvs[left] / weights.sum(axis=1, keepdims=True)
