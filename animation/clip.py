"""An animation of one avatar, as keys at steady rates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats

Weights = dict[str, Floats]  # by morph: (frames,)


@dataclass(frozen=True, eq=False)
class Motion:
    times: Floats  # (frames,) seconds
    turns: Mapping[str, Rotation]  # by bone: (frames,) relative to its parent, from the T-pose
    shift: Floats  # (frames, 3) metres by which the hips have left their place

    def pose(self, time_s: float) -> dict[str, Rotation]:
        """At the nearest key."""
        frame = int(np.abs(self.times - time_s).argmin())
        return {bone: turns[frame] for bone, turns in self.turns.items()}

    def quaternions(self, bone: str) -> Floats:
        """(frames, 4) as x, y, z, w, with signs such that neighbours blend the short way round."""
        keys = self.turns[bone].as_quat()
        flips = np.cumsum(np.sum(keys[1:] * keys[:-1], axis=1) < 0) % 2
        return keys * np.concatenate([[1], 1 - 2 * flips])[:, None]


@dataclass(frozen=True, eq=False)
class Clip:
    motion: Motion
    times: Floats  # (frames,) seconds, of the face's keys
    weights: Weights

    @property
    def duration_s(self) -> float:
        return float(self.times[-1])

    def morphs(self, time_s: float) -> dict[str, float]:
        return {name: float(np.interp(time_s, self.times, w)) for name, w in self.weights.items()}
