"""One person as the depth sensor saw them."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, unit
from fitting.body.view import DepthView

# An adult's skull curves this much from front to back over the crown.
_CROWN_RADIUS_M = 0.095
_EDGE_STEP_PX = 0.5


@dataclass(frozen=True, eq=False)
class Silhouette:
    view: DepthView
    depth: Floats  # (height, width) metres; 0 off the person, and where the reading is unsound
    coverage: Floats  # (height, width) the share of each pixel that the person fills
    people: int  # how many stand in the booth, this person included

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
    def head(self) -> Floats:
        """(3,) floor frame: the highest part of the head that gave a reading."""
        above_trunk = self.points[abs(self.points[:, 0] - self.centre[0]) < 0.2]
        above_trunk = above_trunk if len(above_trunk) else self.points
        return above_trunk[above_trunk[:, 1] > above_trunk[:, 1].max() - 0.03].mean(axis=0)

    @cached_property
    def height_m(self) -> float:
        """From the floor to the crown, hair and shoes included.

        The sensor looks up at the head, so the crown is hidden behind the outline. It is the top
        of the arc that touches the outline's ray and passes through the forehead.
        """
        column = round(float(self.view.project(self.head)[0][0]))
        columns = np.clip(np.arange(column - 6, column + 7), 0, self.depth.shape[1] - 1)
        columns = columns[self.depth[:, columns].any(axis=0)]
        if not len(columns):
            return float(self.head[1])
        coverage, depth = self.coverage[:, columns], self.depth[:, columns]
        each = np.arange(len(columns))
        first = (depth > 0).argmax(axis=0)
        rows = np.minimum(first + np.arange(2, 6)[:, None], len(depth) - 1)  # (4, columns)
        outline = first + 0.5 - np.cumsum(coverage, axis=0)[first, each]
        rays = self.view.rays(np.column_stack([columns, outline]))
        along = unit(rays[:, 1:])  # (columns, 2) as Y and Z
        below = np.column_stack([along[:, 1], -along[:, 0]])
        pixels = np.stack(np.broadcast_arrays(columns, rows), axis=-1)
        seen = (self.view.rays(pixels) * depth[rows, each, None])[..., 1:]
        drop = np.clip((seen * below).sum(axis=-1), 0, _CROWN_RADIUS_M)
        touch = (seen * along).sum(axis=-1) + np.sqrt(drop * (2 * _CROWN_RADIUS_M - drop))
        touch = touch.sum(axis=0) / np.maximum((depth[rows, each] > 0).sum(axis=0), 1)
        crowns = touch * along[:, 0] + _CROWN_RADIUS_M * (1 + below[:, 0])
        highest = np.sort(crowns)[-5:].mean()
        return max(float(self.view.origin[1] + highest), float(self.head[1]))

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
