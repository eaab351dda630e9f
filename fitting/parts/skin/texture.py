"""The head's texture: photographs blended over an underpainting."""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.parallel import in_parallel
from fitting.parts.skin.albedo import albedo_gains
from fitting.parts.skin.atlas import TEXTURE_SIZE, load_atlas
from fitting.parts.skin.projection import MAP_SIZE, Projection
from fitting.parts.skin.underpaint import Underpaint, underpaint
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.render.colour import to_pixels

_STRIP = 128  # rows at a time, so that their float maps stay in the processor's cache
_STRANDS_SIZE = 1024
_LEAST_SHARE = 0.12
_UNITY = 128  # a gain of one, as a byte


def paint_head(projections: Sequence[Projection]) -> tuple[Pixels, Underpaint]:
    merits = [cv2.GaussianBlur(p.merit, (0, 0), 1.5) * p.trust + 1e-12 for p in projections]
    # A small share would not show, and a picture is not sampled where it has none.
    merits = [np.maximum(merit / sum(merits) - _LEAST_SHARE, 1e-9) for merit in merits]
    shares = [merit / sum(merits) for merit in merits]
    seen = np.einsum("vhwc,vhw->hwc", [p.colours for p in projections], shares)
    trust = np.einsum("vhw,vhw->hw", [p.trust for p in projections], shares)
    gains = albedo_gains(seen, trust)
    under = underpaint(seen * gains, trust)
    # The gains are applied once, last, so the underpainting starts with them undone.
    texture = _with_strands(under.colours / gains, under.strands)
    levels = to_pixels(gains * _UNITY)
    maps = [projection.pixel_map() for projection in projections]
    # Each picture goes over those before it; these opacities leave each its share in the end.
    left = 1 - under.photo
    opacities = []
    for share in shares:
        left = left + share * under.photo
        opacities.append(share * under.photo / (left + 1e-9))

    def paint_strip(top: int) -> None:
        for projection, where, opacity in zip(projections, maps, opacities, strict=True):
            _paint_over(texture, top, projection.view.pixels, where, opacity)
        strip = texture[top : top + _STRIP]
        cv2.multiply(strip, _enlarged(levels, top, 0, TEXTURE_SIZE), strip, 1 / _UNITY)

    in_parallel(paint_strip, range(0, TEXTURE_SIZE, _STRIP))
    return texture, under


@cache
def strand_pattern() -> Floats:
    return load_atlas(MAP_SIZE).strands(_STRANDS_SIZE)


@cache
def _pores() -> Floats:
    """Gains a little either side of one, so that painted skin is no smoother than photographed."""
    noise = np.random.default_rng(0).standard_normal((_STRANDS_SIZE, _STRANDS_SIZE), np.float32)
    grain = 0.012 * noise + 0.05 * cv2.GaussianBlur(noise, (0, 0), 2.5)
    return _UNITY * (1 + grain * cv2.resize(load_zones().off_collar, noise.shape))


def _with_strands(colours: Floats, contrast: Floats) -> Pixels:
    size = (_STRANDS_SIZE, _STRANDS_SIZE)
    gain = cv2.multiply(cv2.resize(contrast, size), strand_pattern(), scale=_UNITY)
    gain = cv2.add(gain, _pores(), dtype=cv2.CV_8U)
    colours = cv2.resize(to_pixels(colours), size)
    combed = cv2.multiply(colours, cv2.merge([gain] * 3), scale=1 / _UNITY)
    return cv2.resize(combed, (TEXTURE_SIZE, TEXTURE_SIZE))


def _paint_over(texture: Pixels, top: int, picture: Pixels, where: Floats, opacity: Floats) -> None:
    cell = TEXTURE_SIZE // ZONE_SIZE
    rows = opacity[max(top // cell - 1, 0) : (top + _STRIP) // cell + 1]
    used = np.flatnonzero(rows.max(axis=0) > 0.01)
    if not len(used):
        return
    left, right = max(used[0] - 1, 0) * cell, min(used[-1] + 2, ZONE_SIZE) * cell
    over = cv2.remap(picture, _enlarged(where, top, left, right), None, cv2.INTER_LINEAR)
    alpha, canvas = _enlarged(opacity, top, left, right), texture[top : top + _STRIP, left:right]
    canvas[:] = cv2.blendLinear(over, canvas, alpha, 1 - alpha)


def _enlarged(small: np.ndarray, top: int, left: int, right: int) -> np.ndarray:
    """Part of a strip of what `small` would be at the texture's size."""
    scale = TEXTURE_SIZE // len(small)
    y, x = max(top // scale - 1, 0), max(left // scale - 1, 0)
    part = small[y : (top + _STRIP) // scale + 1, x : right // scale + 1]
    large = cv2.resize(part, None, fx=scale, fy=scale)
    return large[top - y * scale :, left - x * scale :][:_STRIP, : right - left]
