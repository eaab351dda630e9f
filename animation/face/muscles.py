"""Waters' linear muscle, and the rotation of a jaw or an eyelid."""

from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints, dot, unit
from fitting.figure.model import Deltas


@dataclass(frozen=True, eq=False)
class Muscle:
    origin: Floats  # (3,) metres, fixed to bone
    insertion: Floats  # (3,) in the skin
    spread: float  # radians
    fade_m: float
    pull_m: float

    def contraction(self, points: Floats) -> Floats:
        """(n, 3) how `points` move: towards the origin, within a cone around the muscle.

        Waters' angular and radial cosines are squared where they reach zero, since the plain ones
        leave a crease in the skin along the edge of the cone.
        """
        spokes, line = points - self.origin, self.insertion - self.origin
        distance, length = np.sqrt(dot(spokes, spokes)), float(np.linalg.norm(line))
        angle = np.arccos(np.clip(unit(spokes) @ line / length, -1, 1))
        angular = _fall(angle / self.spread)
        radial = np.where(
            distance < length,
            _fall(1 - distance / length),
            _fall((distance - length) / self.fade_m),
        )
        return -self.pull_m * (angular * radial)[:, None] * unit(spokes)


class Hinge:
    """A turn about an axis along X. One of the avatar's morphs says how far each point follows."""

    def __init__(self, points: Floats, centre: Floats, full_turn: Deltas) -> None:
        self.vertices: Ints = full_turn.vertices
        spokes = points[self.vertices] - centre
        self._start = _in_plane(spokes)
        ratio = _in_plane(spokes + full_turn.values) / self._start
        self.angles: Floats = np.angle(ratio)
        self._slide = np.abs(ratio) - 1  # a lid rides over the cornea, and a jaw leaves its socket

    def turned(self, share: float) -> Floats:
        """(vertices, 3) how they move at this share of the full turn."""
        end = self._start * (1 + max(share, 0) * self._slide) * np.exp(1j * share * self.angles)
        move = end - self._start
        return np.column_stack([np.zeros(len(move)), move.real, move.imag])


def _fall(share: Floats) -> Floats:
    return np.cos(np.clip(share, 0, 1) * np.pi / 2) ** 2


def _in_plane(spokes: Floats) -> np.ndarray:
    return spokes[:, 1] + 1j * spokes[:, 2]
