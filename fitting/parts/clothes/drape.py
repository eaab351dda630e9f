"""The block, let out or taken in until it has the guest's outline and depth.

A station of a piece is a ring. Each ring is stretched between the two places where it meets the
silhouette's edge, and the side that the sensor saw is then moved to the depths that it read.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, median_filter

from boothkit.arrays import Floats, dot, smoothstep, unit
from fitting.parts.clothes.block import (
    ACROSS,
    ARMPIT,
    OUTWARDS,
    SHOE_Y,
    Grids,
    grid_normals,
    load_block,
    sew,
)
from fitting.parts.clothes.shot import Shot, carried
from fitting.parts.clothes.skirt import behind_the_hem, find_skirt, hung
from fitting.vision.depth.stance import find_arms, trunk_is_clear

_X, _Y, _Z = np.eye(3, dtype=np.float32)
# How far from the body its clothes' outline is looked for.
_REACH_M = {"outer": 0.12, "inner": 0.06, "sleeve": 0.1, "skirt": 0.4}
_UNDER_THE_ARM_M = 0.035  # more than this beside the armpit, an edge is the arm's own
_FIRST_CLEAR_SLEEVE = 5  # the station from which both of a sleeve's edges show
_HANDS = 15  # stations below the crotch
_NARROWEST = 0.55  # of the block's own width
_DEEPEST_M = {"body": 0.12, "skirt": 0.35}


@dataclass(frozen=True, eq=False)
class Drape:
    grids: Grids  # (..., 3) metres, T-pose
    posed: Grids  # (..., 3) metres, floor frame
    skirt: slice  # the body's stations that go round both legs; empty for trousers
    relief: Floats  # (half, station, across) metres by which the depths moved the body's seen side


def drape(shot: Shot, skirt: slice | None = None) -> Drape:
    """`skirt` is looked for, unless another shot has already settled it."""
    plain, skirt = shot.block, find_skirt(shot) if skirt is None else skirt
    motions = shot.skinning(skirt)
    body = hung(plain["body"], skirt)
    body = _to_outline(shot, body, motions["body"], skirt)
    relief = np.zeros(body.shape[1:4], np.float32)
    for _ in range(2 if skirt.stop else 1):  # a skirt is far enough out for its rays to change
        step = _relief(shot, body, motions["body"], skirt)
        body[shot.side, ..., 2] += (1 - 2 * shot.side) * step
        relief += step
    armhole = (body - plain["body"])[:, :, :ACROSS, -1]
    sleeve = _sleeves(shot, plain["sleeve"], motions["sleeve"], armhole)
    grids = {"body": body, "sleeve": sleeve, "collar": plain["collar"].copy()}
    sew(grids, skirt)
    posed = {name: carried(motions[name], grid) for name, grid in grids.items()}
    return Drape(grids, posed, skirt, relief)


def _to_outline(shot: Shot, body: Floats, motions: Floats, skirt: slice) -> Floats:
    block, stations = load_block(), np.arange(body.shape[2], dtype=float)
    rings, outwards = (
        _rings(carried(motions, body)),
        _directions(motions, _X) * OUTWARDS[:, None, None],
    )
    apart = stations > (skirt.stop - 1 if skirt.stop else block.crotch)
    in_skirt = (stations >= skirt.start) & ~apart if skirt.stop else stations < 0

    outer = _edges(shot, rings, outwards, _REACH_M["skirt" if skirt.stop else "outer"])
    outer[(abs(outer) > _REACH_M["outer"]) & ~in_skirt] = np.nan
    outer[(stations < ARMPIT + 8) & (outer > _UNDER_THE_ARM_M)] = np.nan
    inner = _edges(shot, rings, -outwards, _REACH_M["inner"])
    # Legs with no gap between them meet half way.
    left, right = dot(rings, outwards[0, :, None])
    gap = left.min(axis=1) - right.max(axis=1)
    inner = np.where(np.isnan(inner) & (gap < 2 * _REACH_M["inner"]), gap / 2, inner)
    # Arms that hang beside the trunk are its outline down to the thighs.
    clear = trunk_is_clear(find_arms(shot.silhouette))
    outer[:, : ARMPIT if clear else block.crotch + _HANDS] = np.nan
    unseen = ~_in_frame(shot, rings) | (stations > block.station(SHOE_Y))
    unseen |= behind_the_hem(shot, carried(motions, body), skirt)
    outer[unseen] = inner[unseen] = np.nan

    parts = [slice(skirt.stop), slice(skirt.stop, None)] if skirt.stop else [slice(None)]
    outer = np.hstack([_steadied(outer[:, part]) for part in parts])
    inner[:, apart] = _steadied(inner[:, apart])
    inner[:, ~apart] = 0
    if not skirt.stop:
        inner *= smoothstep(block.crotch, block.crotch + 3, stations)

    sign = OUTWARDS[:, None, None]
    x, growth = _stretched(body[..., 0] * sign, -inner, outer)
    # A limb and a skirt are round, but a wide trunk need not be a deep one.
    roundness = np.maximum(smoothstep(block.crotch, block.crotch + 15, stations), 0.6 * in_skirt)
    growth = np.where(apart, growth, growth.mean(axis=0))
    moved = np.stack([x * sign, body[..., 1], _deepened(body, 1 + roundness * (growth - 1))], -1)
    moved[:, :, :ARMPIT] = body[:, :, :ARMPIT]
    fade = smoothstep(0, ARMPIT, stations[:ARMPIT])[:, None, None]
    moved[:, :, :ARMPIT] += fade * (moved - body)[:, :, ARMPIT, None]
    return moved.astype(np.float32)


def _relief(shot: Shot, body: Floats, motions: Floats, skirt: slice) -> Floats:
    """Down to the thighs or a skirt's hem. On a limb, a depth says more of its pose."""
    block, stations, side = load_block(), np.arange(body.shape[2], dtype=float), shot.side
    towards = 1 - 2 * side
    nearer, trust = shot.depth_at(carried(motions[side], body[side]))
    facing = np.maximum(towards * grid_normals("body", body)[side, ..., 2], 0)
    trust = (
        (trust > 0.99)
        * (abs(nearer) < _DEEPEST_M["skirt" if skirt.stop else "body"])
        * smoothstep(0.3, 0.6, facing)
    )
    trust[:, :ARMPIT] = 0  # hair and scarves lie on the yoke
    last = skirt.stop or block.crotch + 12
    trust[:, last - 2 :] = 0
    # Both halves as one sheet, so that smoothing crosses the midline.
    sheets = [np.hstack([v[1, :, ::-1], v[0]]) for v in (nearer * trust, trust)]
    total, weight = (gaussian_filter(sheet[:last], (1.6, 0.9), mode="nearest") for sheet in sheets)
    wide_total, wide_weight = (gaussian_filter(sheet, (4, 2)) for sheet in (total, weight))
    sheet = (total + 0.1 * wide_total) / (weight + 0.1 * wide_weight + 0.002)
    shift = np.stack([sheet[:, ACROSS:], sheet[:, ACROSS - 1 :: -1]])
    shift *= smoothstep(ACROSS - 1, ACROSS - 6, np.arange(ACROSS, dtype=float))
    fade = smoothstep(2, ARMPIT, stations)
    if not skirt.stop:
        fade *= smoothstep(last, block.crotch + 2, stations)
        parted = smoothstep(block.crotch - 3, block.crotch, stations[:last, None])
        shift *= 1 - parted * smoothstep(3, 0, np.arange(ACROSS, dtype=float))
    return np.pad(shift * fade[:last, None], [(0, 0), (0, len(stations) - last), (0, 0)])


def _sleeves(shot: Shot, sleeve: Floats, motions: Floats, armhole: Floats) -> Floats:
    """`armhole` (side, half, across, 3) is how far the body has moved their first station."""
    stations = np.arange(sleeve.shape[2], dtype=float)
    rings, up = _rings(carried(motions, sleeve)), _directions(motions, _Y)
    top, bottom = (_edges(shot, rings, sign * up, _REACH_M["sleeve"]) for sign in (1, -1))
    for edge in (top, bottom):
        edge[~_in_frame(shot, rings) | (stations < _FIRST_CLEAR_SLEEVE)] = np.nan
    y, growth = _stretched(sleeve[..., 1], -_steadied(bottom), _steadied(top))
    moved = np.stack([sleeve[..., 0], y, _deepened(sleeve, 1 + 0.7 * (growth - 1))], axis=-1)
    own = smoothstep(0, _FIRST_CLEAR_SLEEVE + 1, stations)[:, None, None]
    return (own * moved + (1 - own) * (sleeve + armhole[:, :, None])).astype(np.float32)


def _rings(grid: Floats) -> Floats:
    """(half, station, 2 * across, 3)"""
    return np.concatenate([grid[0], grid[1]], axis=2)


def _directions(motions: Floats, axis: Floats) -> Floats:
    """(half, station, 3) what each ring's motion makes of an axis."""
    return unit(motions[0, :, :, -1, :, :3] @ axis)


def _in_frame(shot: Shot, rings: Floats) -> np.ndarray:
    pixels = shot.silhouette.view.project(rings.mean(axis=2))[0]
    return ((pixels > 1) & (pixels < np.array(shot.silhouette.depth.shape[::-1]) - 2)).all(axis=-1)


def _edges(shot: Shot, rings: Floats, directions: Floats, reach_m: float) -> Floats:
    """(half, station) metres from each ring to the outline, along its direction; or NaN."""
    view, nudge_m = shot.silhouette.view, 0.01
    pixels, centres = view.project(rings)[0], rings.mean(axis=2)
    steps = (view.project(centres + nudge_m * directions)[0] - view.project(centres)[0]) / nudge_m
    across, px_per_m = unit(steps), np.linalg.norm(steps, axis=-1)
    furthest = dot(pixels, across[:, :, None]).argmax(axis=-1)[..., None, None]
    tangents = np.take_along_axis(pixels, furthest, axis=2).reshape(-1, 2)
    found = shot.silhouette.edges(tangents, across.reshape(-1, 2), reach_m * float(px_per_m.mean()))
    return found.reshape(px_per_m.shape) / px_per_m


def _steadied(edges: Floats) -> Floats:
    """(half, station) with gaps bridged and noise smoothed, but with a hem's step kept."""
    stations, steady = np.arange(edges.shape[1]), np.zeros(edges.shape)
    for half, edge in enumerate(edges):
        if (found := np.isfinite(edge)).any():
            steady[half] = np.interp(
                stations, stations[found], median_filter(edge[found], 5, mode="mirror")
            )
    smooth = gaussian_filter1d(steady, 1.5, mode="nearest")
    return steady + np.clip(smooth - steady, -0.002, 0.002)


def _stretched(values: Floats, low_by: Floats, high_by: Floats) -> tuple[Floats, Floats]:
    """One coordinate of a grid, each ring's ends moved; and each ring's growth (half, station)."""
    low, high = values.min(axis=(0, 3)), values.max(axis=(0, 3))
    growth = np.maximum(1 + (high_by - low_by) / (high - low), _NARROWEST)
    middle, moved = (low + high) / 2, (low + low_by + high + high_by) / 2
    return moved[..., None] + (values - middle[..., None]) * growth[..., None], growth


def _deepened(grid: Floats, growth: Floats) -> Floats:
    z = grid[..., 2]
    middle = (z.min(axis=(0, 3)) + z.max(axis=(0, 3)))[..., None] / 2
    return middle + (z - middle) * growth[..., None]
