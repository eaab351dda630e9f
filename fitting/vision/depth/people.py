"""Telling people from furniture, by their shape alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boothkit.arrays import Floats, Ints

_LEAST_AREA_M2 = 0.12  # half the frontal area of a child of six
_LEAST_HEIGHT_M = 0.6  # a trunk and head, since black trousers may give no reading
_CROWN_RANGE_M = (0.85, 2.5)
_MOST_WIDTH_M = 2.6
_LEAST_RELIEF_M = 0.012
_WIDEST_TRUNK_M = 0.75
_HEAD_BAND_M, _SHOULDER_BAND_M = (0.0, 0.14), (0.25, 0.5)  # below the top
_WIDEST_HEAD_M = 0.38  # with its hair
_HEAD_TO_SHOULDERS = 0.8  # at most, even from the side
_DEEPEST_HEAD = 2  # of its width
_BOOTH_RADIUS_M = 1.5  # people further than this from the guest are passers-by
_STACKED_M = 0.25  # pieces this close on the floor are one above the other
_COLUMN_M = 0.03
_TALL_COLUMN = 0.6  # of the tallest; arms and skirts are shorter, and a friend is not


@dataclass(frozen=True, eq=False)
class Thing:
    """A connected surface in a depth map."""

    pixels: Ints  # (n, 2)
    points: Floats  # (m, 3) floor frame, of an even sample of them
    area_m2: float

    @cached_property
    def place(self) -> Floats:
        """(2,) X and Z on the floor."""
        return np.median(self.points[:, ::2], axis=0)

    def is_person_sized(self, *, on_known_floor: bool) -> bool:
        """Tall, no wider than outstretched arms, and not flat like a wall or a door."""
        if self.area_m2 < _LEAST_AREA_M2 or len(self.points) < 4:
            return False
        relief_m = np.sqrt(max(np.linalg.eigvalsh(np.cov(self.points.T))[0], 0))
        width_m, height_m = np.ptp(self.points[:, :2], axis=0)
        lowest, highest = _CROWN_RANGE_M
        return bool(
            height_m > _LEAST_HEIGHT_M
            and width_m < _MOST_WIDTH_M
            and relief_m > _LEAST_RELIEF_M
            and (lowest < self.points[:, 1].max() < highest or not on_known_floor)
        )

    @cached_property
    def has_head(self) -> bool:
        return _has_head(self.points)

    @property
    def is_too_wide(self) -> bool:
        """For one person: it touches someone or something."""
        return bool(np.ptp(self._trunk_span_m) > _WIDEST_TRUNK_M)

    @property
    def is_a_pair(self) -> bool:
        on_left = self.points[:, 0] > np.mean(self._trunk_span_m)
        return self.is_too_wide and all(
            _has_head(self.points[each]) for each in (on_left, ~on_left)
        )

    @cached_property
    def _trunk_span_m(self) -> Floats:
        """(2,) the least and the greatest X of its tall columns."""
        across = self.points[:, 0]
        counts = np.bincount(((across - across.min()) / _COLUMN_M).astype(int))
        tall = np.flatnonzero(counts >= _TALL_COLUMN * counts.max())
        return across.min() + _COLUMN_M * (tall[[0, -1]] + 0.5)


def count_company(guest: Thing, things: list[Thing], *, on_known_floor: bool) -> int:
    """How many others stand in the booth. The guest's arm may cut one of them into pieces."""

    def apart_m(a: Thing, b: Thing) -> float:
        return float(np.linalg.norm(a.place - b.place))

    pieces = [
        each for each in things if each is not guest and apart_m(each, guest) < _BOOTH_RADIUS_M
    ]
    count = int(guest.is_a_pair)
    while pieces:
        stack = [each for each in pieces if apart_m(each, pieces[0]) < _STACKED_M]
        pieces = [each for each in pieces if each not in stack]
        whole = Thing(
            np.vstack([each.pixels for each in stack]),
            np.vstack([each.points for each in stack]),
            sum(each.area_m2 for each in stack),
        )
        count += whole.is_person_sized(on_known_floor=on_known_floor) and whole.has_head
    return count


def _has_head(points: Floats) -> bool:
    """Whether points (n, 3) end in something narrow on top of something wider."""
    below_top = points[:, 1].max() - points[:, 1]

    def extents_m(band: tuple[float, float]) -> Floats:
        """(2,) across and in depth."""
        level = points[(band[0] <= below_top) & (below_top <= band[1]), ::2]
        return (
            np.ptp(np.quantile(level, [0.02, 0.98], axis=0), axis=0) if len(level) else np.zeros(2)
        )

    head, shoulders = extents_m(_HEAD_BAND_M), extents_m(_SHOULDER_BAND_M)
    # Only the near half of a head is seen, so it is never much deeper than wide, as a wall can be.
    round_enough = head[1] < _DEEPEST_HEAD * head[0]
    widest_m = min(_WIDEST_HEAD_M, _HEAD_TO_SHOULDERS * shoulders.max())
    return bool(round_enough and head.max() < widest_m)
