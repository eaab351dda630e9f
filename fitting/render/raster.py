"""Which triangle each pixel sees, found span by span with no loop over triangles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array

from boothkit.arrays import Floats, Ints, Mask
from boothkit.photos import Size

_BATCH = 1 << 17  # fragments at a time: bounds memory and stays in cache
_EMPTY = np.iinfo(np.int64).max
_DEPTH_STEPS = 1 << 30
_OWNER_BITS = (1 << 31) - 1

# From fragments' triangles (m,) and barycentric weights (m, 3), which of them are drawn.
AlphaTest = Callable[[Ints, Floats], Mask]


@dataclass(frozen=True, eq=False)
class Raster:
    """The covered pixels of a picture, in reading order, and what each of them sees."""

    size: Size
    pixels: Ints  # (m,) y * width + x
    seen: Ints  # (m,) the triangle at each
    barycentric: Floats  # (m, 3) weights of its corners, true to perspective
    triangles: Ints  # (t, 3) as given
    depths: Floats  # (n,) as given

    @cached_property
    def mask(self) -> Mask:
        """(height, width) whether any triangle covers the pixel."""
        return self.image(np.ones(len(self.pixels), bool))

    @cached_property
    def triangle(self) -> Ints:
        """(height, width) the triangle seen, or -1."""
        return self.image(self.seen, -1)

    @cached_property
    def depth(self) -> Floats:
        """(height, width) the depth seen, or infinity."""
        return self.image(self.interpolate(self.depths), np.inf)

    def interpolator(self, count: int, triangles: Ints | None = None) -> csr_array:
        """(m, count) the matrix behind `interpolate`, to keep if the raster is used often."""
        corners = (self.triangles if triangles is None else triangles).astype(np.int32)
        starts = np.arange(0, self.barycentric.size + 1, 3, dtype=np.int32)
        return csr_array(
            (self.barycentric.ravel(), corners.take(self.seen, axis=0).ravel(), starts),
            shape=(len(self.pixels), count),
        )

    def interpolate(self, values: Floats, triangles: Ints | None = None) -> Floats:
        """Vertex values (n,) or (n, k) at the covered pixels: (m,) or (m, k).

        Give `triangles` when the values are indexed otherwise than the screen positions were.
        """
        return self.interpolator(len(values), triangles) @ values.astype(np.float32, copy=False)

    def image(self, samples: np.ndarray, fill: float = 0) -> np.ndarray:
        """Samples (m, ...) laid out as a picture (height, width, ...)."""
        width, height = self.size
        picture = np.full((height * width, *samples.shape[1:]), fill, samples.dtype)
        picture[self.pixels] = samples
        return picture.reshape(height, width, *samples.shape[1:])


def rasterise(
    screen: Floats,
    depths: Floats | None,
    triangles: Ints,
    size: Size,
    *,
    cull: bool | Mask = False,
    perspective: bool = True,
    alpha_test: AlphaTest | None = None,
) -> Raster:
    """The nearest triangle at each pixel.

    `screen` is (n, 2) pixels, (0, 0) being the centre of the first. `depths` is (n,), growing away
    from the viewer, or None for a flat layout. With `perspective`, a triangle that reaches depth
    zero is dropped. `cull` drops back faces: all, or those of a (t,) mask.
    """
    depths = np.ones(len(screen), np.float32) if depths is None else depths
    corners = np.ascontiguousarray(triangles.T)
    x, y, z = (values.astype(float).take(corners) for values in (*screen.T, depths))  # (3, t)
    area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    drawn = np.isfinite(area) & (abs(area) > 1e-12) & ~((area > 0) & cull)
    for values, side in zip((x, y), size, strict=True):
        first, stop = _pixel_range(values.min(0), values.max(0), side)
        drawn &= first < stop
    if perspective:
        drawn &= z.min(0) > 0
    ids = np.flatnonzero(drawn)
    x, y, z = (values.take(ids, axis=1) for values in (x, y, z))

    # Each corner's weight is a plane over the picture, measured from the first corner.
    per_x = (y[[1, 2, 0]] - y[[2, 0, 1]]) / area[ids]
    per_y = (x[[2, 0, 1]] - x[[1, 2, 0]]) / area[ids]
    gain = 1 / z if perspective else np.ones_like(z)

    def barycentric(pixels: Ints, owners: Ints) -> Floats:
        rows, columns = np.divmod(pixels, np.int32(size[0]))
        across = columns.astype(np.float32) - x[0].astype(np.float32).take(owners)
        down = rows.astype(np.float32) - y[0].astype(np.float32).take(owners)
        weights = (per_x * gain).astype(np.float32).take(owners, axis=1) * across
        weights += (per_y * gain).astype(np.float32).take(owners, axis=1) * down
        weights[0] += gain[0].astype(np.float32).take(owners)
        np.maximum(weights, 1e-12, out=weights)
        weights /= weights.sum(0)
        return np.stack(list(weights), 1)

    keys = np.full(size[0] * size[1], _EMPTY)
    for pixels, offered in _fragments(x, y, -1 / z if perspective else z, per_x, per_y, size):
        if alpha_test:
            owners = offered & _OWNER_BITS
            kept = alpha_test(ids.take(owners), barycentric(pixels, owners))
            pixels, offered = pixels[kept], offered[kept]
        np.minimum.at(keys, pixels, offered)
    pixels = np.flatnonzero(keys != _EMPTY).astype(np.int32)
    winners = keys.take(pixels) & _OWNER_BITS
    return Raster(size, pixels, ids.take(winners), barycentric(pixels, winners), triangles, depths)


def filled(picture: np.ndarray, known: Mask) -> np.ndarray:
    """A picture (height, width, ...) whose other pixels repeat the nearest `known` one."""
    rows, columns = distance_transform_edt(~known, return_distances=False, return_indices=True)
    return picture[rows, columns]


def rasterise_uv(uvs: Floats, triangles: Ints, size: Size) -> Raster:
    """The triangle at each texel, for `uvs` (u, 2) that have (0, 0) at the top left corner."""
    return rasterise(uvs * np.array(size) - 0.5, None, triangles, size, perspective=False)


def _pixel_range(low: Floats, high: Floats, side: int) -> tuple[Floats, Floats]:
    """The pixel centres in [low, high), so that triangles sharing an edge share no pixel."""
    return np.clip(np.ceil(low), 0, side), np.clip(np.ceil(high), 0, side)


def _spans(x: Floats, y: Floats, size: Size) -> tuple[Ints, Ints, Ints, Ints]:
    """The triangle, row, first column and length of every run of covered pixels."""
    order = np.argsort(y, axis=0)
    x, y = np.take_along_axis(x, order, 0), np.take_along_axis(y, order, 0)
    top, stop = _pixel_range(y[0], y[2], size[1])
    heights = (stop - top).astype(np.intp)
    owners = np.repeat(np.arange(len(heights)), heights)
    rows = np.arange(len(owners)) + (top - (np.cumsum(heights) - heights)).take(owners)

    def crossing(start: int, end: int) -> Floats:
        slope = (x[end] - x[start]) / np.maximum(y[end] - y[start], 1e-30)
        return x[start].take(owners) + (rows - y[start].take(owners)) * slope.take(owners)

    long = crossing(0, 2)
    short = np.where(rows < y[1].take(owners), crossing(0, 1), crossing(1, 2))
    left, right = _pixel_range(np.minimum(long, short), np.maximum(long, short), size[0])
    kept = np.flatnonzero(right > left)
    lines, starts, stops = (part.take(kept).astype(np.intp) for part in (rows, left, right))
    return owners.take(kept), lines, starts, stops - starts


def _fragments(
    x: Floats, y: Floats, distance: Floats, per_x: Floats, per_y: Floats, size: Size
) -> Iterator[tuple[Ints, Ints]]:
    """Batches of covered pixels and their keys; all arguments but `size` are (3, t)."""
    owners, rows, left, lengths = _spans(x, y, size)
    if not len(owners):
        return
    # A key holds the distance above the triangle's number, so one minimum finds both.
    steps = (distance - distance.min()) * (_DEPTH_STEPS / (np.ptp(distance) + 1e-12))
    slope = (steps * per_x).sum(0).take(owners)
    start = steps[0].take(owners) + slope * (left - x[0].take(owners))
    start += (steps * per_y).sum(0).take(owners) * (rows - y[0].take(owners))
    first_keys = (start.astype(np.int64) << 31) + owners
    key_steps = np.where(lengths > 1, slope, 0).astype(np.int64) << 31
    first_pixels = rows * size[0] + left

    ends = np.cumsum(lengths)
    cuts = np.unique([0, *np.searchsorted(ends, np.arange(_BATCH, ends[-1], _BATCH)), len(ends)])
    for batch in map(slice, cuts[:-1], cuts[1:]):
        counts = lengths[batch]
        along = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        yield (
            np.repeat(first_pixels[batch], counts) + along,
            np.repeat(first_keys[batch], counts) + np.repeat(key_steps[batch], counts) * along,
        )
