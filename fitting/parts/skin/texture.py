"""The head's texture: photographs blended over an underpainting."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.parallel import in_parallel
from fitting.parts.skin.albedo import albedo_gains, skin_tone
from fitting.parts.skin.ambient import ambient_gains
from fitting.parts.skin.atlas import TEXTURE_SIZE, enlarged_part
from fitting.parts.skin.credence import credence
from fitting.parts.skin.projection import Projection
from fitting.parts.skin.underpaint import Underpaint, underpaint
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.render.colour import to_pixels
from fitting.vision.filters import scaled

_STRIP = 128  # rows at a time, so that their float maps stay in the processor's cache
_PORES_SIZE = 1024
_LEAST_SHARE = 0.12
_UNITY = 128  # a gain of one, as a byte


def paint_head(projections: Sequence[Projection]) -> tuple[Pixels, Underpaint]:
    """The albedo (2048, 2048, 3) of a bald head."""
    tone = skin_tone(projections)
    gains = [albedo_gains(projection, tone) for projection in projections]
    albedos = [p.colours * gain for p, gain in zip(projections, gains, strict=True)]
    believed = [credence(p, albedo, tone) for p, albedo in zip(projections, albedos, strict=True)]
    merits = [
        cv2.GaussianBlur(p.merit, (0, 0), 2.5) * belief + 1e-12
        for p, belief in zip(projections, believed, strict=True)
    ]
    # A small share would not show, and a picture is not sampled where it has none.
    merits = [np.maximum(merit / sum(merits) - _LEAST_SHARE, 1e-9) for merit in merits]
    shares = [merit / sum(merits) for merit in merits]
    photo = np.einsum("vhw,vhw->hw", believed, shares)
    under = underpaint(np.sum(list(map(scaled, albedos, shares)), axis=0), photo, tone)
    ambient = ambient_gains()
    texture = _with_pores(scaled(under.colours * ambient, 1 - photo))
    layers = [
        _Layer(projection, to_pixels(scaled(gain * ambient, share * photo * _UNITY)))
        for projection, gain, share in zip(projections, gains, shares, strict=True)
    ]

    def paint_strip(top: int) -> None:
        for layer in layers:
            layer.add_to(texture, top)

    in_parallel(paint_strip, range(0, TEXTURE_SIZE, _STRIP))
    return texture, under


@dataclass(frozen=True, eq=False)
class _Layer:
    projection: Projection
    gains: Pixels  # (256, 256, 3) in units of `_UNITY`, times the picture's share

    def add_to(self, texture: Pixels, top: int) -> None:
        """The strip of `texture` that starts at row `top`."""
        cell = TEXTURE_SIZE // ZONE_SIZE
        rows = self.gains[max(top // cell - 1, 0) : (top + _STRIP) // cell + 1]
        used = np.flatnonzero(rows.any(axis=(0, 2)))
        if not len(used):
            return
        left, right = max(used[0] - 1, 0) * cell, min(used[-1] + 2, ZONE_SIZE) * cell
        where, gains = (
            enlarged_part(small, slice(top, top + _STRIP), slice(left, right))
            for small in (self.projection.pixel_map, self.gains)
        )
        seen = cv2.remap(self.projection.view.pixels, where, None, cv2.INTER_LINEAR)
        canvas = texture[top : top + _STRIP, left:right]
        cv2.add(canvas, cv2.multiply(seen, gains, seen, 1 / _UNITY), canvas)


@cache
def pores() -> Pixels:
    """Gains a little either side of one, so that painted skin is no smoother than photographed."""
    noise = np.random.default_rng(0).standard_normal((_PORES_SIZE, _PORES_SIZE), np.float32)
    grain = 0.012 * noise + 0.05 * cv2.GaussianBlur(noise, (0, 0), 2.5)
    gains = to_pixels(_UNITY * (1 + grain * cv2.resize(load_zones().off_collar, noise.shape)))
    return cv2.merge([gains] * 3)


def _with_pores(colours: Floats) -> Pixels:
    smooth = cv2.resize(to_pixels(colours), (_PORES_SIZE, _PORES_SIZE))
    return cv2.resize(cv2.multiply(smooth, pores(), scale=1 / _UNITY), (TEXTURE_SIZE,) * 2)
