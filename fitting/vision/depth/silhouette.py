"""One person as the depth sensor saw them."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, Mask, dot, unit
from fitting.vision.depth.view import DepthView

# From front to back over the crown, where a head is flatter than a ball of its own length.
_CROWN_RADIUS_M = 0.11
_HEAD_RADIUS_M = 0.08  # from side to side
_CROWN_SEARCH_M = 0.03  # to each side of the highest reading
_CROWN_WIDTH_M = 0.025  # the highest part of that, which is averaged
_CROWN_BAND_M = 0.02  # of readings below the outline
_EDGE_STEP_PX = 0.5


@dataclass(frozen=True, eq=False)
class Silhouette:
    view: DepthView
    depth: Floats  # (height, width) metres; 0 off the person, and where the reading is unsound
    coverage: Floats  # (height, width) the share of each pixel that the person fills
    people: int  # how many stand in the booth, this person included
    cluttered: bool = False  # the outline takes in something that they touch, such as furniture

    @cached_property
    def mask(self) -> Mask:
        return self.coverage >= 0.5

    @cached_property
    def pixels(self) -> Floats:
        """(n, 2) those with a sound reading, row by row."""
        rows, columns = np.divmod(np.flatnonzero(self.depth > 0), self.depth.shape[1])
        return np.column_stack([columns, rows]).astype(np.float32)

    @cached_property
    def points(self) -> Floats:
        """(n, 3) floor frame, for `pixels`."""
        return self.view.unproject(self.pixels, self.depth[self.depth > 0])

    @cached_property
    def centre(self) -> Floats:
        """(3,) floor frame: the middle of what the sensor sees, which lies on the belly."""
        return np.median(self.points[::7], axis=0)

    @property
    def distance_m(self) -> float:
        """Along the floor from the sensor to the front of the body."""
        return -float(self.centre[2])

    @property
    def offset_m(self) -> float:
        """From the sensor's axis towards the person's own left."""
        return float(self.centre[0])

    @cached_property
    def px_per_m(self) -> float:
        """On the body."""
        return float(self.view.focal_px[0] / self.view.project(self.centre)[1])

    @cached_property
    def head(self) -> Floats:
        """(3,) floor frame: the highest part of the head that gave a reading."""
        above_trunk = self.points[abs(self.points[:, 0] - self.centre[0]) < 0.2]
        above_trunk = above_trunk if len(above_trunk) else self.points
        return above_trunk[above_trunk[:, 1] > above_trunk[:, 1].max() - 0.03].mean(axis=0)

    @cached_property
    def crown_cut_off(self) -> bool:
        """By more than the sliver that can be inferred from the rest of the head."""
        return self._cut_px() > 1.4 * self._head_radius_px

    @cached_property
    def height_m(self) -> float:
        """From the floor to the crown, hair and shoes included, or to the top of the picture."""
        columns = self._head_columns
        if self.crown_cut_off or not len(columns):
            return float(self.head[1])
        band, width = self._in_pixels(_CROWN_BAND_M), self._in_pixels(_CROWN_WIDTH_M)
        crowns = _crowns(self.view, columns, self.depth[:, columns], self._outline(columns), band)
        return max(float(np.sort(crowns)[-width:].mean()), float(self.head[1]))

    def _in_pixels(self, length_m: float) -> int:
        return max(1, round(length_m * self.px_per_m))

    @cached_property
    def _head_columns(self) -> Ints:
        middle = round(float(self.view.project(self.head)[0][0]))
        reach = self._in_pixels(_CROWN_SEARCH_M)
        columns = np.clip(np.arange(middle - reach, middle + reach + 1), 0, self.depth.shape[1] - 1)
        return columns[self.depth[:, columns].any(axis=0)]

    @property
    def _head_radius_px(self) -> float:
        return float(_HEAD_RADIUS_M * self.view.focal_px[0] / self.view.project(self.head)[1])

    def _cut_px(self) -> float:
        """How wide the head is where it leaves the top of the picture."""
        middle, radius = self.view.project(self.head)[0][0], self._head_radius_px
        near = abs(np.arange(self.depth.shape[1]) - middle) < 2 * radius
        return float(self.coverage[0, near].sum())

    def _outline(self, columns: Ints) -> Floats:
        """The row (n,) at which the head begins in each column, even just above the picture."""
        first = (self.depth[:, columns] > 0).argmax(axis=0)
        filled = np.cumsum(self.coverage[:, columns], axis=0)[first, np.arange(len(columns))]
        radius, aside = self._head_radius_px, columns - columns.mean()
        cap = np.sqrt(np.maximum(radius**2 - aside**2, 0))
        cap -= np.sqrt(radius**2 - (self._cut_px() / 2) ** 2)
        return first + 0.5 - filled - np.maximum(cap - 0.5, 0)

    def edges(self, pixels: Floats, outwards: Floats, reach_px: float) -> Floats:
        """How far (n,) the outline lies from pixels (n, 2) along unit directions (n, 2).

        Only a step from the person to the background counts. NaN where there is none in reach.
        """
        steps = np.arange(-reach_px, reach_px + _EDGE_STEP_PX, _EDGE_STEP_PX, dtype=np.float32)
        lines = (pixels[:, None] + steps[:, None] * outwards[:, None]).astype(np.float32)
        # The frame's border is not an outline: whatever reaches it carries on.
        filled = cv2.remap(
            self.coverage, lines, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        leaving = (filled[:, :-1] >= 0.5) & (filled[:, 1:] < 0.5)
        nearest = np.where(leaving, abs(steps[:-1] + _EDGE_STEP_PX / 2), np.inf).argmin(axis=1)
        each = np.arange(len(pixels))
        inside, outside = filled[each, nearest], filled[each, nearest + 1]
        found = steps[nearest] + _EDGE_STEP_PX * (inside - 0.5) / np.maximum(inside - outside, 1e-6)
        return np.where(leaving[each, nearest], found, np.nan)


def _crowns(view: DepthView, columns: Ints, depth: Floats, outline: Floats, band: int) -> Floats:
    """(n,) the height of the head in each of the picture's columns (height, n).

    The sensor looks up at a head, so its crown is hidden behind the outline. It is taken as the
    top of the arc that touches the outline's ray and passes through `band` rows of readings.
    """
    each, first = np.arange(len(columns)), (depth > 0).argmax(axis=0)
    along = unit(view.rays(np.column_stack([columns, outline]))[:, 1:])  # (n, 2) as Y and Z
    below = np.column_stack([along[:, 1], -along[:, 0]])

    rows = np.minimum(first + np.arange(band)[:, None], len(depth) - 1)
    readings = depth[rows, each]
    rays = view.rays(np.stack(np.broadcast_arrays(columns, rows), axis=-1))
    seen = rays[..., 1:] * readings[..., None]
    drop = np.clip(dot(seen, below), 0, _CROWN_RADIUS_M)
    touch = dot(seen, along) + np.sqrt(drop * (2 * _CROWN_RADIUS_M - drop))
    touch = np.average(touch, axis=0, weights=readings > 0)
    return view.origin[1] + touch * along[:, 0] + _CROWN_RADIUS_M * (1 + below[:, 0])
