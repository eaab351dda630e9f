"""Measuring the gap between an avatar's lips, and shutting it."""

import numpy as np

from animation.clip import Weights
from animation.face.sites import Locator
from boothkit.arrays import Floats
from fitting.figure.face.closures import lips
from fitting.figure.model import Model
from fitting.rig.anatomy import load_anatomy

SEAL = "mouthClose"

_ACROSS = np.linspace(-0.75, 0.75, 7)  # where the gap is measured, from -1 to 1 between the corners
_PRESS_M = 0.0005  # lips that only just touch leave a chink between those places


class Lips:
    def __init__(self, model: Model) -> None:
        skin, template = model.parts["Head"][0], load_anatomy().points
        locator = Locator(skin.mesh)
        half_width = np.abs(template[lips().upper, 0]).max()

        def heights(edge: np.ndarray) -> np.ndarray:
            edge = edge[template[edge, 0].argsort()]
            shares = [
                np.interp(_ACROSS * half_width, template[edge, 0], e) for e in np.eye(len(edge))
            ]
            return np.transpose(shares) @ locator.vertices(edge)

        gap = heights(lips().upper) - heights(lips().lower)
        self._rest = gap @ skin.mesh.positions[:, 1]
        self._changes = {
            name: gap[:, morph.positions.vertices] @ morph.positions.values[:, 1]
            for name, morph in skin.morphs.items()
        }

    def gaps(self, weights: Weights) -> Floats:
        """(frames, places) metres across the mouth; negative where the lips press together."""
        moving = (
            np.outer(w, self._changes.get(name, 0 * self._rest)) for name, w in weights.items()
        )
        return sum(moving, self._rest[None])

    def seal(self, weights: Weights) -> Floats:
        """(frames,) how much of `SEAL` brings the lips together, whatever else the face does."""
        return np.clip(((self.gaps(weights) + _PRESS_M) / -self._changes[SEAL]).max(axis=1), 0, 1)
