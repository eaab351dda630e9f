"""Which photographs from two cameras show the same pose, and which way up.

File names cannot be trusted, since each camera numbers its own, and a detector may list a board's
corners from either end. Both are settled by geometry: the right pairs, turned the right way, all
agree on where one camera stands relative to the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats

_SEEDS = 8
_GAP_MEDIANS = 4.0
_LEAST_GAP = 0.01  # as a share of the board's distance, which one lens knows no better
_WIDEST_GAP = 0.2  # as a share of the board's diagonal


@dataclass(frozen=True)
class Pair:
    known: int
    new: int
    turn: int


@dataclass(frozen=True, eq=False)
class Pairing:
    pairs: list[Pair]
    motion: Floats  # (4, 4) from the frame of the known boards to that of the new ones
    gap_m: float  # typical distance between paired boards
    by_name: bool


def pair_boards(known: Floats, new: Floats, namesakes: Sequence[tuple[int, int]]) -> Pairing | None:
    """Match outlines (n, 4, 3) in one frame with outlines (m, turns, 4, 3) in another.

    `namesakes` are believed unless other pairs agree far better. None if nothing agrees.
    """
    free = _pair_freely(known, new)
    named = _pair_namesakes(known, new, namesakes) if len(namesakes) > 2 else None
    floor = _LEAST_GAP * float(np.linalg.norm(new, axis=-1).mean())
    best = free
    if (
        named
        and named.gap_m <= max(2 * free.gap_m, floor / 4)
        and 2 * len(named.pairs) > len(free.pairs)
    ):
        best = named
    diagonal = np.linalg.norm(known[0, 0] - known[0, 2])
    return best if best.gap_m < max(_WIDEST_GAP * diagonal, floor) else None


def _pair_namesakes(known: Floats, new: Floats, namesakes: Sequence[tuple[int, int]]) -> Pairing:
    rows, columns = np.array(namesakes).T
    seeds = [Pair(row, column, turn) for row, column in namesakes for turn in range(new.shape[1])]
    motions = [_align(known, new, [seed]) for seed in seeds]
    gaps = min(
        (_gaps(known, new, motion)[rows, columns] for motion in motions),
        key=lambda gaps: np.median(gaps.min(axis=1)),
    )
    pairs = [Pair(*at, turn) for at, turn in zip(namesakes, gaps.argmin(axis=1), strict=True)]
    nearer = np.argsort(gaps.min(axis=1))[: len(pairs) // 2 + 1]
    motion = _align(known, new, [pairs[index] for index in nearer])
    gap = np.median(_gaps(known, new, motion)[rows, columns].min(axis=1))
    return Pairing(pairs, motion, float(gap), by_name=True)


def _pair_freely(known: Floats, new: Floats) -> Pairing:
    def typical_gap(motion: Floats) -> float:
        gaps = _gaps(known, new, motion).min(axis=2)
        return float(np.median(gaps.min(axis=int(len(known) < len(new)))))

    rows = range(0, len(known), max(1, len(known) // _SEEDS))
    seeds = (Pair(row, *at) for row in rows for at in np.ndindex(new.shape[:2]))
    motion = min((_align(known, new, [seed]) for seed in seeds), key=typical_gap)
    floor = _LEAST_GAP * float(np.linalg.norm(new, axis=-1).mean())
    for _ in range(3):
        gaps = _gaps(known, new, motion)
        limit = max(_GAP_MEDIANS * typical_gap(motion), floor)
        nearest = gaps.min(axis=2)
        matches = zip(*linear_sum_assignment(np.minimum(nearest, limit)), strict=True)
        pairs = [Pair(i, j, int(gaps[i, j].argmin())) for i, j in matches if nearest[i, j] < limit]
        motion = _align(known, new, pairs)
    return Pairing(pairs, motion, typical_gap(motion), by_name=False)


def _gaps(known: Floats, new: Floats, motion: Floats) -> Floats:
    """(n, m, turns) root-mean-square metres between each moved outline and each new one."""
    moved = known @ motion[:3, :3].T + motion[:3, 3]
    return cdist(moved.reshape(-1, 12), new.reshape(-1, 12)).reshape(-1, *new.shape[:2]) / 2


def _align(known: Floats, new: Floats, pairs: Sequence[Pair]) -> Floats:
    source = np.vstack([known[pair.known] for pair in pairs])
    target = np.vstack([new[pair.new, pair.turn] for pair in pairs])
    turn = Rotation.align_vectors(target - target.mean(axis=0), source - source.mean(axis=0))[0]
    motion = np.eye(4)
    motion[:3, :3] = turn.as_matrix()
    motion[:3, 3] = target.mean(axis=0) - turn.apply(source.mean(axis=0))
    return motion
