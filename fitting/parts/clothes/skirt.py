"""Finding a skirt, a dress or a long coat: cloth that spans the legs below the crotch."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from boothkit.arrays import Floats, Mask, smoothstep
from fitting.options import FitOptions
from fitting.parts.clothes.block import FRONT, load_block
from fitting.parts.clothes.shot import Shot, carried
from fitting.shape.body.body import Body
from fitting.shape.body.fit import fit_body
from fitting.vision.depth.silhouette import Silhouette

NO_SKIRT = slice(0, 0)

_HIPS = 9  # stations above the crotch, from where a skirt hangs
_SHORTEST = 9  # stations below it; a jacket or a low crotch may reach as far
_LOWEST_Y = 0.06  # on the rig
_GROOVE_M = 0.02  # legs that touch still have a deeper one between them than a pleat is
_HEM_STEP_M = 0.035
_MOST_HIDDEN = 14  # stations
_HEM_DOUBT_M = 0.06
_INSIDE_M = 0.012  # of the outline, so that a gap too narrow to resolve still counts
_SPAN = np.linspace(0, 1, 21)[:, None]  # from the front of one leg to the front of the other
_BETWEEN = slice(5, 16)


def fit_under_clothes(silhouette: Silhouette, options: FitOptions) -> Body:
    """As `fit_body`, but not misled by a skirt, which would draw the legs and hips out to it."""
    body = fit_body(silhouette, options)
    if body.solution is None:
        return body
    bare = without_skirt(Shot(silhouette, body.solution, FRONT), silhouette)
    return body if bare is silhouette else fit_body(bare, options)


def without_skirt(shot: Shot, silhouette: Silhouette) -> Silhouette:
    """A silhouette with no depths and no outline at the heights of any skirt that is in `shot`."""
    if not (skirt := find_skirt(shot)).stop:
        return silhouette
    top, hem = shot.block["body"][0, 0, [load_block().crotch, skirt.stop], -1, 1]
    heights = silhouette.points[:, 1]
    rows = silhouette.pixels[(heights < top) & (heights > hem - _HEM_DOUBT_M), 1].astype(int)
    depth, coverage = silhouette.depth.copy(), silhouette.coverage.copy()
    depth[rows], coverage[rows] = 0, 1
    return replace(silhouette, depth=depth, coverage=coverage)


def find_skirt(shot: Shot) -> slice:
    """The stations of the block's body that a skirt covers."""
    block, body = load_block(), carried(shot.skinning()["body"], shot.block["body"])
    left, right = body[shot.side, :, block.crotch : block.station(_LOWEST_Y), body.shape[3] // 2]
    lines = left[:, None] + _SPAN * (right - left)[:, None]
    nearer, sound = shot.depth_at(lines)
    nearer[sound < 0.5] = np.nan
    legs = (np.fmax.reduce(nearer[:, :7], axis=1) + np.fmax.reduce(nearer[:, -7:], axis=1)) / 2
    groove = legs - np.fmin.reduce(nearer[:, _BETWEEN], axis=1)
    no_gap = (shot.inset_at(lines[:, _BETWEEN]) > _INSIDE_M).all(axis=1)
    spanned = median_filter(no_gap & ~(groove > _GROOVE_M), 5, mode="mirror")
    # Folds deepen towards the hem, so once it is known to be a skirt only a gap ends it.
    if spanned[2 : _SHORTEST + 2].mean() < 0.8:
        return NO_SKIRT
    spanned = median_filter(no_gap & ~(groove > 2 * _GROOVE_M), 5, mode="mirror")
    # Legs that touch leave no gap, but stand well back from the hem.
    front = np.fmax.reduce(nearer[:, _BETWEEN], axis=1)
    spanned[3:] &= ~(front[:-3] - front[3:] > _HEM_STEP_M)
    spanned[:_SHORTEST] = True
    length = int(np.append(spanned, False).argmin())
    if length == len(spanned):
        return skirt_to(block.crotch + length)
    # A full skirt stands well ahead of the legs, so its hem is seen against a lower part of them.
    last, view = lines[length - 1, len(_SPAN) // 2], shot.silhouette.view
    ahead = np.nan_to_num(np.fmax.reduce(front[max(length - 4, 0) : length]))
    hem_y = last[1] - _INSIDE_M + ahead * (view.origin[1] - last[1]) / view.project(last)[1]
    return skirt_to(block.crotch + int(abs(lines[:, 0, 1] - hem_y).argmin()))


def skirt_to(hem: int) -> slice:
    """The body's stations in a skirt whose last is `hem`."""
    block = load_block()
    return slice(block.crotch - _HIPS, min(hem + 1, block.station(_LOWEST_Y)))


def behind_the_hem(shot: Shot, body: Floats, skirt: slice) -> Mask:
    """(stations,) of the posed `body`: the very hem, and as much of the legs as it hides."""
    stations = np.arange(body.shape[2])
    if not skirt.stop:
        return stations < 0
    nearer, sound = shot.depth_at(body[shot.side, :, skirt.stop :, body.shape[3] // 2])
    hidden = np.logical_and.accumulate(((nearer > _HEM_STEP_M) & (sound > 0.5)).any(axis=0)).sum()
    return (stations >= skirt.stop - 1) & (stations < skirt.stop + 4 + min(hidden, _MOST_HIDDEN))


def hung(body: Floats, skirt: slice) -> Floats:
    """The block's `body` with the ring at the hips carried straight down through a skirt."""
    body = body.copy()
    if skirt.stop:
        hips = body[:, :, skirt.start, None, :, ::2].copy()
        # Cloth bridges the hollows at the groin and the seat.
        outmost = np.array([1, -1])[:, None, None, None]
        taut = outmost * np.maximum.accumulate(outmost * hips[..., ::-1, 1], axis=-1)[..., ::-1]
        body[:, :, skirt, :, ::2] = hips
        fall = smoothstep(0, _HIPS, np.arange(skirt.stop - skirt.start))[:, None]
        body[:, :, skirt, :, 2] += fall * (taut - hips[..., 1])
    return body
