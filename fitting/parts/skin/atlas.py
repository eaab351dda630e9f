"""The head's texture layout: carrying values from its vertices to its texels."""

from functools import cache, cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, unit
from fitting.render.raster import filled, rasterise_uv
from fitting.rig.anatomy import load_anatomy

TEXTURE_SIZE = 2048


class Atlas:
    """The layout at `size` texels a side. Texels off the skin repeat the nearest on it."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._anatomy = load_anatomy()
        skin = self._anatomy.skin
        raster = rasterise_uv(skin.uvs, skin.uv_triangles, (size, size))
        nearest = filled(raster.image(np.arange(len(raster.pixels))), raster.mask)
        self._spread = raster.interpolator(self._anatomy.count, skin.triangles)[nearest.ravel()]

    def spread(self, values: Floats) -> Floats:
        """(size, size, ...) float32 from values (head points, ...)."""
        texels = self._spread @ values.astype(np.float32)
        return texels.reshape(self.size, self.size, *values.shape[1:])

    @cached_property
    def places(self) -> Floats:
        """(size, size, 3) where each texel lies on the unfitted head."""
        return self.spread(self._anatomy.points)

    def strands(self, size: int) -> Floats:
        """(size, size) noise of unit variance, combed away from the crown like hair."""
        anatomy, rng = self._anatomy, np.random.default_rng(0)
        noise = rng.standard_normal((96, 1536)).astype(np.float32)
        combed = sum(
            cv2.normalize(cv2.GaussianBlur(noise, (0, 0), across, sigmaY=along), None) * share
            for across, along, share in ((0.8, 2.5, 0.8), (4, 6, 0.5), (0.5, 0.5, 0.3))
        )
        outward = unit(cv2.resize(self.places, (size, size)) - anatomy.centre)
        whorl, nape = np.array([0, 0.87, -0.5]), np.array([0, -0.5, -0.87])
        around = np.arctan2(outward[..., 0], -outward @ nape) / (2 * np.pi) + 0.5
        away = np.arccos(np.clip(outward @ whorl, -1, 1)) / np.pi
        where = np.dstack([around * 1535, away * 95]).astype(np.float32)
        return cv2.remap(combed / np.std(combed), where, None, cv2.INTER_LINEAR)


@cache
def load_atlas(size: int) -> Atlas:
    return Atlas(size)


def enlarged_part(small: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
    """A window of what `small` would be at the texture's size."""
    scale = TEXTURE_SIZE // len(small)
    y, x = (max(span.start // scale - 1, 0) for span in (rows, columns))
    part = small[y : rows.stop // scale + 1, x : columns.stop // scale + 1]
    large = cv2.resize(part, None, fx=scale, fy=scale)
    return large[rows.start - y * scale :, columns.start - x * scale :][
        : rows.stop - rows.start, : columns.stop - columns.start
    ]
