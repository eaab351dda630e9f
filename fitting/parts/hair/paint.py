"""A sheet's picture: the photographs where they show it, and its own colour and grain elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, dot, smoothstep, unit
from fitting.parts.hair.grain import Grain
from fitting.parts.hair.sheet import CELL, Coat, grid_normals
from fitting.parts.hair.sight import Sight
from fitting.render.colour import LUMA, mix, to_pixels
from fitting.vision.filters import disc, push_pull, touching

_COARSE = 4  # texels a cell, for what varies slowly
_BAND_TEXELS = 7
_BAND_GAINS, _GLARE = (0.9, 1.1), 1.5  # a band that is darker than the rest is shadow
_DOUBT = 6  # as many texels of a row as the usual colour counts for
_SOFT_EDGE_M = 0.008
_FEATHER = 1.5  # how far strands break up an edge that was seen


@dataclass(frozen=True, eq=False)
class Stuff:
    """What a sheet is made of."""

    colour: Floats  # (3,) sRGB
    grain: Grain
    ragged_m: float  # how uneven its edge is


@dataclass(frozen=True, eq=False)
class Source:
    sight: Sight
    layer: Floats  # a square over its matte, from 0 to 1: the sheet's stuff is at this pixel
    depths: Floats | None = None  # another: how far off that was measured to be, or zero


def paint(
    places: Floats,
    margin: Floats,
    stuff: Stuff,
    sources: Sequence[Source],
    whole: Floats | float = 0,
) -> Coat:
    """For a grid of `places` (rows, columns, 3).

    `margin` (rows, columns) is the metres by which each is expected to be inside the sheet's edge.
    Where `whole` is one, seeing the backdrop there is a fault of the matte and makes no hole.
    """
    rows, columns = margin.shape
    size, coarse = (columns * CELL, rows * CELL), (columns * _COARSE, rows * _COARSE)
    half = (size[0] // 2, size[1] // 2)
    normals = grid_normals(places)

    def spread(values: Floats, to: tuple[int, int]) -> Floats:
        return cv2.resize(values.astype(np.float32), to)

    detail = stuff.grain.over(size[1], size[0])
    tufts = cv2.blur(cv2.resize(detail, half) @ LUMA, (2, 1 + round(24 * stuff.grain.straightness)))
    tufts = (tufts - tufts.mean()) * (stuff.ragged_m / (tufts.std() + 1e-6))
    # Strands end unevenly, but along an edge that runs with them they would come loose.
    down, across = (abs(np.gradient(margin, axis=axis)) for axis in (0, 1))
    tufts *= spread((down + 1e-6) / (down + 2 * across + 1e-6), half).clip(0.25)
    expected = smoothstep(-_SOFT_EDGE_M, _SOFT_EDGE_M, spread(margin, half) + tufts)

    votes, voters, surest, denial = np.zeros((4, *half[::-1]), np.float32)
    photos, trusts = [], []
    for source in sources:
        sight, matte = source.sight, source.sight.matte
        facing = dot(normals, unit(sight.camera.centre - places)) * sight.sees(places)
        if facing.max() < 0.3:
            continue
        pixels = sight.project(places)
        where = spread(matte.to_layer(pixels, len(source.layer)), half)
        stuff_at, person = (
            cv2.remap(cv2.resize(layer, source.layer.shape), where, None, cv2.INTER_LINEAR)
            for layer in (source.layer, matte.person)
        )
        if source.depths is not None:  # hair that hangs behind the neck is not in front of it
            beyond = sight.read(source.depths, places) - sight.camera.to_camera(places)[..., 2]
            stuff_at *= spread(np.maximum(smoothstep(0.04, 0.02, beyond), whole), half)
        # A glancing view may draw a hairline, but may not bare what hangs beside the face.
        hanging = whole * smoothstep(0, -0.02, places[..., 1] - sight.eye_level)
        say = spread(smoothstep(0.1, 0.4, facing - 0.3 * hanging), half)
        say *= 1 - (1 - person) * spread(whole + np.zeros_like(facing), half)
        denial = np.maximum(denial, say * (1 - stuff_at) * spread(1 - whole + 0 * facing, half))
        weight = say * spread(facing.clip(0.05) ** 4, half)
        votes, voters, surest = votes + weight * stuff_at, voters + weight, np.maximum(surest, say)

        clean = matte.read(sight.untinged(stuff.colour), spread(pixels, coarse))
        clean *= spread(stuff_at, coarse)
        trusts.append(smoothstep(0.25, 0.6, clean) * spread(smoothstep(0.25, 0.55, facing), coarse))
        photo = cv2.remap(sight.view.pixels, spread(pixels, size), None, cv2.INTER_LINEAR)
        photos.append((photo, spread(facing.clip(0.05) ** 6, coarse) * trusts[-1] + 1e-12))
    # Hair may be behind the place where one view shows it, so another's denial counts for more.
    opacity = expected + (votes / (voters + 1e-9) - expected) * surest
    opacity = cv2.GaussianBlur(np.minimum(opacity, 1.2 - denial), (0, 0), 1.2)
    opacity += opacity * (1 - opacity) * tufts * (_FEATHER / _SOFT_EDGE_M)
    opacity = _in_one_piece(opacity.clip(0, 1), expected)

    shade = np.broadcast_to(stuff.colour.astype(np.float32), (*coarse[::-1], 3))
    if photos:
        seen, total = photos[0]
        for photo, merit in photos[1:]:
            total = total + merit
            share = spread(merit / total, size)
            seen = cv2.blendLinear(photo, seen, share, 1 - share)
        trust = np.max(trusts, axis=0)
        shade = _continued(
            cv2.resize(seen, coarse, interpolation=cv2.INTER_AREA), trust, stuff.colour
        )
    colours = cv2.multiply(spread(shade, size), detail, dtype=cv2.CV_8U)
    if photos:
        trust = spread(trust, size)
        colours = cv2.blendLinear(seen, colours, trust, 1 - trust)
    return Coat(colours, cv2.resize(to_pixels(opacity * 255), size))


def _in_one_piece(opacity: Floats, expected: Floats) -> Floats:
    """Without scraps that hang from nothing."""
    held = touching(opacity > 0.4, (cv2.erode(np.minimum(opacity, expected), disc(6)) > 0.5))
    return opacity * cv2.dilate(held.view(np.uint8), disc(4))


def _continued(seen: np.ndarray, trust: Floats, usual: Floats) -> Floats:
    """Smooth colours (h, w, 3) that start as those `seen` and fade to what is usual at each level.

    Bleached ends and the sheen go round a head in bands.
    """
    near, weights = cv2.blur(push_pull(seen, trust**2), (9, 9)), trust**2
    sums = np.column_stack([np.einsum("hwc,hw->hc", seen, weights), weights.sum(axis=1)])
    sums = gaussian_filter1d(sums, _BAND_TEXELS, axis=0) + _DOUBT * np.r_[usual, 1]
    bands = sums[:, :3] / sums[:, 3:]
    lighter = smoothstep(*_BAND_GAINS, bands @ LUMA / (usual @ LUMA + 1))
    usual = mix(usual, np.minimum(bands, _GLARE * usual), lighter)[:, None]
    return mix(near, usual, 1 - 0.85 * smoothstep(0, 0.3, cv2.GaussianBlur(trust, (0, 0), 10)))
