"""The eyes and the mouth as pairs of edges that can be brought together on any face.

Indices and arrays here are over `Rig.head_points`.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.geometry.mesh import adjacency
from fitting.rig.anatomy import load_anatomy


@dataclass(frozen=True, eq=False)
class Closure:
    upper: Ints  # its edges, each from corner to corner
    lower: Ints
    near: Ints  # the points that move with the edges
    spread: Floats  # (near, upper + lower) how much of each edge point's move they take

    def width(self, points: Floats) -> float:
        return float(np.ptp(points[self.upper, 0]))

    def gaps(self, points: Floats, x: Floats) -> Floats:
        """(m, 3) from the upper edge to the lower, at each `x`."""
        return along(points[self.lower], x) - along(points[self.upper], x)

    def closing(self, points: Floats, upper_share: float, overlap_m: Floats) -> Floats:
        """Moves (upper + lower, 3) that join the edges, and overlap them by `overlap_m` (3,)."""
        x = points[np.append(self.upper, self.lower), 0]
        across = (x - x.min()) / np.ptp(x)
        gaps = self.gaps(points, x) + np.outer(np.sqrt(4 * across * (1 - across)), overlap_m)
        shares = np.repeat([upper_share, upper_share - 1], [len(self.upper), len(self.lower)])
        return gaps * shares[:, None]

    def amend(self, offsets: Floats, moves: Floats) -> None:
        """Add `moves` of the edges to `offsets` in place, with the skin around following."""
        offsets[self.near] += self.spread @ moves

    def on_edges(self, offsets: Floats) -> Floats:
        return offsets[np.append(self.upper, self.lower)]


@cache
def eyelids(side: str) -> Closure:
    right, left = load_anatomy().eyes
    return _closure((left if side == "Left" else right).edge, reach_m=0.02)


@cache
def lips() -> Closure:
    return _closure(load_anatomy().mouth.edge, reach_m=0.025)


def along(edge: Floats, x: Floats) -> Floats:
    """(m, 3) the places on an edge (n, 3) at each `x`; beyond its ends it runs level."""
    edge = edge[edge[:, 0].argsort()]
    return np.column_stack([x, *(np.interp(x, edge[:, 0], edge[:, axis]) for axis in (1, 2))])


def _edge_lengths() -> csr_array:
    anatomy = load_anatomy()
    quads = np.vstack([anatomy.part(name).quads for name in ("head", "eye_sockets", "mouth")])
    start, end = adjacency(quads, anatomy.count).nonzero()
    lengths = np.linalg.norm(anatomy.points[start] - anatomy.points[end], axis=1)
    return csr_array((lengths, (start, end)), shape=(anatomy.count, anatomy.count))


def _closure(ring: Ints, reach_m: float) -> Closure:
    points = load_anatomy().points
    ring = np.roll(ring, -int(points[ring, 0].argmin()))
    corner = int(points[ring, 0].argmax())
    halves = ring[: corner + 1], np.append(ring[corner:], ring[0])
    lower, upper = sorted(halves, key=lambda half: points[half, 1].mean())
    # Distances are over the skin, so that one lip or lid does not drag the other.
    distances = dijkstra(_edge_lengths(), indices=np.append(upper, lower), limit=4 * reach_m).T
    near = np.flatnonzero(distances.min(axis=1) < reach_m)
    closeness = (distances[near] + 1e-6) ** -4.0
    fade = smoothstep(reach_m, 0, distances[near].min(axis=1)) / closeness.sum(axis=1)
    return Closure(upper, lower, near, closeness * fade[:, None])
