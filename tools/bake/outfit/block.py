"""The block that a guest's own clothes are cut from: grids of points laid over the body suit."""

from typing import Any

import numpy as np
import trimesh

from boothkit.arrays import Floats, smoothstep, unit
from fitting.parts.clothes.block import ACROSS, NECK_COLUMNS
from fitting.rig.template import load_rig
from tools.bake.outfit import binding, cloth
from tools.bake.outfit.assembly import stored_matrix
from tools.bake.outfit.piece import joint
from tools.bake.outfit.shell import MIRROR, Shell

_STEP_M = 0.01  # between stations
_ANKLE_Y, _LOWEST_Y = 0.13, 0.04  # below the first, a leg runs straight down into its shoe
_COLLAR_M = np.linspace(0, 0.056, 8)
_OFF_THE_SKIN_M = 0.002
_X, _Y, _Z = np.eye(3)


def block() -> dict[str, Any]:
    close = Shell.of("tights").smoothed(8).subdivided().smoothed(25)
    suit = close.at((close.points + cloth.loose_suit().points) / 2)  # neither tight nor loose
    half = suit.left_half()
    armpit = _armpit(half)
    shoulder = joint("LeftArm") + 0.02 * _X
    armhole = _ring(half, (shoulder + armpit) / 2 + 0.02 * unit(shoulder - armpit), armpit)
    lower, crotch = _trunk_and_leg(half, armpit)
    collar = _collar()
    yoke = _yoke(suit, collar[:, 0], armhole, lower[:, 0])
    left = {
        "body": np.concatenate([yoke, lower[:, 1:]], axis=1),
        "sleeve": _sleeve(half, yoke[:, :, -1]),
        "collar": collar,
    }
    arrays: dict[str, Any] = {"crotch": np.array(crotch + ACROSS - 1)}
    for name, panels in left.items():
        rest = np.stack([panels, panels * MIRROR], axis=1)
        places = rest.reshape(-1, 3)
        bound, weights = binding.bind_cloth(places, to_skin=name == "collar")
        bound = binding.as_stored(bound)
        bones, shares = binding.strongest(weights)
        on_rig = bound @ binding.anchors(load_rig().points) / bound.sum(axis=1)[:, None]
        arrays |= stored_matrix(f"{name}/binding", bound) | {
            f"{name}/rest": rest.astype(np.float32),
            f"{name}/offsets": (places - on_rig).astype(np.float32),
            f"{name}/bones": bones,
            f"{name}/weights": shares,
        }
    return arrays


def _cut(shell: Shell, origin: Floats, normal: Floats) -> Floats:
    """(n, 2, 3) the segments in which a plane meets a shell."""
    mesh = trimesh.Trimesh(shell.points, shell.triangles, process=False)
    return trimesh.intersections.mesh_plane(mesh, normal, origin)


def _armpit(half: Shell) -> Floats:
    """Where the underside of the arm turns down into the trunk."""
    shoulder = joint("LeftArm")
    profile = _cut(half, shoulder, _Z).reshape(-1, 3)
    return profile[np.linalg.norm(profile - (shoulder - [0.02, 0.07, 0]), axis=1).argmin()]


def _ring(shell: Shell, centre: Floats, end: Floats) -> Floats:
    """(2, across, 3) a section's front and back, each towards `end` from the opposite side.

    It is found by casting rays, so it begins at the midline where the shell is open there.
    """
    axis = unit((end - centre) * [1, 1, 0])
    start, stop = ((_cut(shell, centre, np.cross(axis, _Z)) - centre) @ np.c_[axis, _Z]).swapaxes(
        0, 1
    )
    angles, span, sides = np.linspace(np.pi, 0, 721)[:, None], stop - start, []
    for sign in (1, -1):
        x, y = np.cos(angles), sign * np.sin(angles)
        with np.errstate(all="ignore"):
            skew = x * span[:, 1] - y * span[:, 0]
            reach = (start[:, 0] * span[:, 1] - start[:, 1] * span[:, 0]) / skew
            share = (start[:, 0] * y - start[:, 1] * x) / skew
        reach = np.where((share >= 0) & (share <= 1) & (reach > 0), reach, np.inf).min(axis=1)
        hit = np.isfinite(reach)
        sides.append(_evenly(centre + reach[hit, None] * (x * axis + y * _Z)[hit], ACROSS))
    return np.array(sides)


def _evenly(curve: Floats, count: int) -> Floats:
    along = np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
    return np.column_stack([np.interp(np.linspace(0, along[-1], count), along, c) for c in curve.T])


def _middle(places: Floats) -> Floats:
    places = places.reshape(-1, 3)
    return (places.min(axis=0) + places.max(axis=0)) / 2


def _trunk_and_leg(half: Shell, armpit: Floats) -> tuple[Floats, int]:
    """(2, stations, across, 3) level rings from the armpit down, and the crotch's station."""
    fork = half.points[abs(half.points[:, 0]) < 1e-5, 1].min()
    levels, rings = np.arange(armpit[1], _LOWEST_Y, -_STEP_M), []
    for level in levels:
        section = _cut(half, max(level, _ANKLE_Y) * _Y, _Y)
        centre = _middle(section[section[:, 0, 0] < 0.22])
        centre[2] += (armpit[2] - centre[2]) * np.clip(1 - (armpit[1] - level) / 0.1, 0, 1)
        rings.append(_ring(half, centre, centre + _X))
        rings[-1][..., 1] = level
    return np.stack(rings, axis=1), int((levels > fork).sum())


def _collar() -> Floats:
    """(2, stations, neck columns, 3) from the neckline up the neck, and from the midline out."""
    line, skin = cloth.neckline(), Shell.of("head", "body")
    turn = cloth.around_neck(line)
    line, turn = line[turn.argsort()], np.sort(turn)
    front, back = line[(turn >= 0) & (turn <= np.pi / 2)], line[turn >= np.pi / 2][::-1]
    rings = [np.array([_evenly(front, NECK_COLUMNS), _evenly(back, NECK_COLUMNS)])]
    for step in np.diff(_COLLAR_M):
        rings.append(_onto(skin, rings[-1] + step * unit(_Y + 0.25 * _Z)))
    collar = np.stack(rings, axis=1)
    return collar + _OFF_THE_SKIN_M * cloth.on_neckline(collar.reshape(-1, 3))[1].reshape(
        collar.shape
    )


def _onto(shell: Shell, places: Floats) -> Floats:
    near = binding.nearest_on(places.reshape(-1, 3), shell.points, shell.triangles)
    return (near @ shell.points).reshape(places.shape)


def _yoke(suit: Shell, neckline: Floats, armhole: Floats, chest: Floats) -> Floats:
    """(2, across, across, 3) a Coons patch between its edges, relaxed over the suit."""
    seam = np.linspace(neckline[0, -1], armhole[0, 0], ACROSS - NECK_COLUMNS + 1)[1:]
    top = np.concatenate([neckline, np.tile(_onto(suit, seam), (2, 1, 1))], axis=1)
    down = np.linspace(0, 1, ACROSS)[:, None, None]
    yoke = top[:, None] + down * (chest - top)[:, None]
    yoke += down[:, 0] * (armhole - yoke[:, :, -1])[:, :, None]
    for _ in range(6):
        yoke[:, 1:-1, :-1] = _onto(suit, yoke[:, 1:-1, :-1])
        yoke[:, :, 0, 0] = 0
        yoke[:, 1:-1, :-1] = (yoke[:, :-2, :-1] + 2 * yoke[:, 1:-1, :-1] + yoke[:, 2:, :-1]) / 4
    yoke[:, 2:-1, :-1] = _onto(suit, yoke[:, 2:-1, :-1])
    return yoke


def _sleeve(half: Shell, armhole: Floats) -> Floats:
    """(2, stations, across, 3) from the armhole to just over the hand, and from the top down."""
    wrist, first = joint("LeftHand")[0], armhole[..., 0].max() + 0.025
    rings = []
    skin = Shell.of("body", "hands")
    for x in np.arange(wrist + 0.003, first, -_STEP_M)[::-1]:
        centre = _middle(_cut(skin, x * _X, _X))
        # Over the edge of the hand's own skin, and then flush with it.
        close = skin.inflated(_OFF_THE_SKIN_M * (0.1 if x > wrist else 0.7))
        loose, tight = (
            _ring(shell, centre, centre - _Y)
            for shell in (half if x < wrist - 0.02 else close, close)
        )
        rings.append(loose + smoothstep(wrist - 0.09, wrist - 0.02, x) * (tight - loose))
    between = _onto(half, np.linspace(armhole, rings[0], 5)[1:-1])
    return np.stack([armhole, *between, *rings], axis=1)
