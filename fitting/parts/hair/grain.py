"""The grain of hair or cloth, as a tile that carries it to where no camera looked.

Patches of the photograph are turned so that their strands run down, and added at random places
under soft windows (texture bombing). Curls stay curls, and a scarf's pattern stays its own.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask
from fitting.parts.hair.sight import Sight
from fitting.render.colour import LUMA
from fitting.vision.filters import distance_to, scaled

TILE = 224  # texels
_TEXEL_M = 0.0007
_PATCH_RADIUS_M = (0.004, 0.025)
_MOST_STRETCH = 5  # of a patch of straight hair, along its strands


@dataclass(frozen=True, eq=False)
class Grain:
    tile: Floats  # (TILE, TILE, 3) factors about one; it repeats without a seam
    straightness: float  # 0 for curls and cloth, 1 for combed hair

    def over(self, height: int, width: int) -> Floats:
        return np.tile(self.tile, (-(-height // TILE), -(-width // TILE), 1))[:height, :width]


def combed(straightness: float = 1) -> Grain:
    """A grain that is nobody's."""
    noise = np.random.default_rng(0).standard_normal((TILE, TILE), np.float32)
    across, down = np.meshgrid(np.fft.rfftfreq(TILE), np.fft.fftfreq(TILE))
    frequency = np.hypot(across, down * (1 + 24 * straightness))
    spectrum = np.exp(-((frequency / 0.35) ** 2)) * frequency / (frequency + 0.04) ** 1.6
    strands = np.fft.irfft2(np.fft.rfft2(noise) * spectrum)
    factors = np.exp(0.17 * strands / strands.std()).astype(np.float32)
    return Grain(cv2.merge([factors] * 3), straightness)


def sample_grain(sight: Sight, mask: Mask, fabric: bool = False) -> Grain:
    """From the part of a view that `mask` (256, 256) picks."""
    pixel_m, view = sight.regions.pixel_m, sight.view
    room = distance_to(~mask) * pixel_m - 0.002
    if (room > _PATCH_RADIUS_M[0]).sum() < 12:
        return combed(0.3)
    radius_m = float(np.clip(np.percentile(room[room > 0], 75), *_PATCH_RADIUS_M))
    rng, rows_and_columns = np.random.default_rng(0), np.argwhere(room >= radius_m)
    centres = view.matte.patch.place(rng.choice(rows_and_columns, 24)[:, ::-1] + 0.5, len(mask))
    per_texel = _TEXEL_M / pixel_m * view.matte.patch.side / len(mask)
    side = 2 * round(radius_m / _TEXEL_M)

    def cut(centre: Floats, angle: float) -> Floats:
        axes = per_texel * np.array(
            [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        )
        affine = np.column_stack([axes, centre - axes.sum(axis=1) * side / 2])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        pixels = cv2.warpAffine(view.pixels, affine, (side, side), None, flags, cv2.BORDER_REFLECT)
        return pixels.astype(np.float32) + 6

    angles, coherences = np.array([_orientation(cut(centre, 0)) for centre in centres]).T
    straightness = 0.0 if fabric else float(np.clip((np.median(coherences) - 0.25) / 0.35, 0, 1))
    patches = []
    for centre, angle, coherence in zip(centres, angles, coherences, strict=True):
        pixels = cut(centre, angle * (coherence > 0.25))
        shade = pixels.mean(axis=(0, 1)) if fabric else cv2.blur(pixels, (side // 2 + 4,) * 2)
        patches.append(np.log(pixels / shade))
    # The busiest hold a parting, an edge or a glint of the wall.
    patches = sorted(patches, key=np.std)[3:-5]
    height = min(round(side * (1 + (_MOST_STRETCH - 1) * straightness)), TILE)
    tile = _bombed([cv2.resize(patch, (side, height)) for patch in patches], rng)
    if not fabric:  # strands differ in lightness; in a dark photograph their hues are noise
        tile = 0.3 * tile + 0.7 * (tile @ LUMA)[..., None]
    return Grain(np.exp(tile), straightness)


def _orientation(pixels: Floats) -> tuple[float, float]:
    """By the structure tensor: the angle across the strands, and their coherence from 0 to 1."""
    light = pixels @ LUMA
    dx, dy = (cv2.Scharr(light, -1, *order)[1:-1, 1:-1] for order in ((1, 0), (0, 1)))
    doubled = ((dx + 1j * dy) ** 2).sum()
    return float(np.angle(doubled) / 2), float(abs(doubled) / ((dx * dx + dy * dy).sum() + 1e-6))


def _bombed(patches: list[Floats], rng: np.random.Generator) -> Floats:
    """Overlapping windows are scaled so that the sum has the patches' own contrast."""
    height, width = patches[0].shape[:2]
    window = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1]).astype(np.float32)
    layers = [np.dstack([scaled(patch, window), window**2]) for patch in patches]
    canvas = np.zeros((2 * TILE, 2 * TILE, 4), np.float32)
    for left in range(0, TILE, max(width // 2, 1)):
        tops = (np.arange(0, TILE, max(height // 2, 1)) + rng.integers(TILE)) % TILE
        for top, chosen in zip(tops, rng.integers(len(layers), size=len(tops)), strict=True):
            canvas[top : top + height, left : left + width] += layers[chosen]
    wrapped = canvas.reshape(2, TILE, 2, TILE, 4).sum(axis=(0, 2))
    return wrapped[..., :3] / np.sqrt(wrapped[..., 3:] + 1e-3)
