"""Hair that covers the ears or hangs below them, as a curtain around the back of the head."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, smoothstep
from fitting.appearance.colour import difference
from fitting.appearance.sight import Sight
from fitting.face.anatomy import load_anatomy
from fitting.figure import Hair
from fitting.rig.template import split_quads

_LEVELS_M = np.arange(0.04, -0.205, -0.01)  # above the eyes
_STEPS_M = np.arange(0.03, 0.17, 0.001)  # out from the middle
_ROWS, _COLUMNS = 12, 29
_FRONT_DEGREES = 62
_SHORTEST_M = 0.012  # below the eyes: anything shorter is already on the scalp


def hanging_hair(points: Floats, sight: Sight, hair: Floats, skin: Floats) -> Hair | None:
    """From a frontal `sight` of a head's `points`, given its `hair` and `skin` colours."""
    anatomy = load_anatomy()
    centre = anatomy.centre + points[anatomy.eye_joints].mean(axis=0) - anatomy.eye_level
    bare = points[anatomy.skin.points] - centre
    level = np.abs(bare[:, 1] - _LEVELS_M[:, None]) < 0.012
    head_width = np.maximum((np.abs(bare[:, 0]) * level).max(axis=1), 0.06)
    sides = [_measure(sight, centre, sign, head_width, hair, skin) for sign in (1, -1)]
    if max(end for _, end in sides) > -_SHORTEST_M:
        return None

    bearing = np.radians(np.linspace(_FRONT_DEGREES, 360 - _FRONT_DEGREES, _COLUMNS))
    leftness = smoothstep(-0.6, 0.6, np.sin(bearing))
    (left, left_end), (right, right_end) = sides
    end = right_end + leftness * (left_end - right_end)
    # Hair that only just covers the ears still reaches the nape.
    end = np.minimum(end, -0.07 * smoothstep(0.3, -0.7, np.cos(bearing)))
    down = np.linspace(0, 1, _ROWS)[:, None]
    y = _LEVELS_M[0] + 0.015 + down * (end - _LEVELS_M[0] - 0.015)
    y[-1] += 0.004 * np.cos(np.arange(_COLUMNS) * np.pi)  # uneven ends
    widths = [np.interp(-y, -_LEVELS_M, np.maximum(w, head_width + 0.002)) for w in (left, right)]
    width = widths[1] + leftness * (widths[0] - widths[1])
    behind = np.maximum.accumulate((-bare[:, 2] * level).max(axis=1)) + 0.003
    depth = np.interp(-y, -_LEVELS_M, behind) * (1 - 0.12 * smoothstep(0, -0.08, y))
    x, z = width * np.sin(bearing), np.where(np.cos(bearing) < 0, depth, 0.075) * np.cos(bearing)
    # The top row is tucked into the scalp, the front edges lie against the face, the ends curl in.
    tuck = 1 - 0.12 * smoothstep(0.15, 0, down) - 0.06 * smoothstep(0.8, 1, down)
    x[:, [0, -1]] *= 0.9
    positions = centre + np.dstack([x * tuck, y, z * tuck]).reshape(-1, 3)

    first = np.arange(_ROWS * _COLUMNS).reshape(_ROWS, -1)[:-1, :-1].reshape(-1, 1)
    triangles = split_quads(first + np.array([0, _COLUMNS, _COLUMNS + 1, 1]))
    return Hair(positions, triangles, _borrowed_uvs(down))


def _measure(
    sight: Sight, centre: Floats, sign: int, head_width: Floats, hair: Floats, skin: Floats
) -> tuple[Floats, float]:
    """One side's width at each level, and the lowest level down to which it is hair."""
    x, y = np.meshgrid(sign * _STEPS_M, _LEVELS_M)
    pixels = sight.camera.project(centre + np.dstack([x, y, np.zeros_like(x)]))
    person = np.minimum.accumulate(sight.matte.at(pixels) > 0.5, axis=1)
    colours = sight.colours(pixels)
    unlike = difference(colours, hair)
    hairy = person & (unlike < 1.4) & (unlike < difference(colours, skin) + 0.15)
    beyond = (head_width[:, None] - 0.008 < _STEPS_M) & person
    is_hair = ((hairy & beyond).sum(axis=1) >= 7) & ((hairy & beyond).sum(1) > 0.5 * beyond.sum(1))
    is_hair &= ~person[:, -1] | (_LEVELS_M > -0.1)  # the shoulders, whatever their colour
    is_hair[:2] = True
    count = int(np.minimum.accumulate(is_hair).sum())
    width = (_STEPS_M * hairy).max(axis=1)
    width[count:] = width[count - 1]
    return gaussian_filter1d(width, 1, mode="nearest"), float(_LEVELS_M[count - 1] - 0.005)


def _borrowed_uvs(down: Floats) -> Floats:
    """The curtain wears the back of the scalp's texture, mirrored to and fro across it."""
    anatomy = load_anatomy()
    skin = anatomy.skin
    places = np.zeros((len(skin.uvs), 3))
    places[skin.uv_quads] = anatomy.points[skin.quads]
    left = np.flatnonzero((places[:, 0] > 0.004) & (anatomy.bearing(places) > 110))
    known = np.column_stack([anatomy.bearing(places[left]) / 600, places[left, 1]])
    across = 132 + 36 * np.abs(np.arange(_COLUMNS) / 3.5 % 2 - 1)
    wanted = np.dstack(np.broadcast_arrays(across / 600, anatomy.eye_level[1] + 0.05 - 0.06 * down))
    gaps = np.linalg.norm(wanted.reshape(-1, 1, 2) - known, axis=2)
    weights = np.exp(-((gaps / 0.012) ** 2))
    return weights @ skin.uvs[left] / weights.sum(axis=1, keepdims=True)
