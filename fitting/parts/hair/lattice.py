"""The rays along which hair is measured: a capsule, round above the eyes and upright below.

A shell of hair is one radius for each ray. Rows run from the crown down to the chest. Columns run
round from the back, by the right ear, the face and the left ear.
"""

from functools import cache

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints
from fitting.geometry.mesh import edges
from fitting.rig.anatomy import load_anatomy
from fitting.vision.filters import push_pull

DOME_ROWS, ROWS, COLUMNS = 16, 41, 56
_DOME_RADIUS_M = 0.1  # a typical one, for lengths along the surface
_AXIS_BEHIND_M = 0.02  # the skull's middle: it then runs down inside the neck

_steps = np.arange(ROWS - DOME_ROWS)
_POLAR = np.minimum(np.arange(ROWS) / DOME_ROWS, 1) * np.pi / 2
DROPS = np.r_[np.zeros(DOME_ROWS), 0.0095 * _steps + 0.0000095 * _steps**3]  # metres
ARCS = _POLAR * _DOME_RADIUS_M + DROPS  # metres down from the crown
BEARINGS = (np.arange(COLUMNS) / COLUMNS - 0.5) * 2 * np.pi  # 0 at the face, positive to its left
DIRECTIONS = np.dstack(
    [
        np.outer(np.sin(_POLAR), np.sin(BEARINGS)),
        np.outer(np.cos(_POLAR), np.ones(COLUMNS)),
        np.outer(np.sin(_POLAR), np.cos(BEARINGS)),
    ]
)

# An ordinary trunk, by metres below the eyes: how far it reaches ahead of the axis, and behind.
_TRUNK_M = np.array(
    [(0.12, 0.03, 0.045), (0.17, 0.045, 0.08), (0.23, 0.07, 0.11), (0.36, 0.115, 0.13)]
)
_TRUNK_HALF_WIDTH_M = (0.045, 0.07, 0.11, 0.13)  # hair parts at the shoulders, so they are left out


class Lattice:
    """Laid on one head. Its arrays are (rows, columns), in metres."""

    def __init__(self, points: Floats) -> None:
        anatomy = load_anatomy()
        self.points = points
        self.centre = anatomy.skull_centre(points)
        self.axis = self.centre - [0, 0, _AXIS_BEHIND_M]
        self.origins = self.axis - DROPS[:, None, None] * np.array([0, 1, 0])
        samples, on_ear = _skin_samples()
        places = samples @ points
        skull = self._outermost(places[~on_ear])
        below = DROPS[:, None] > 0.15  # where the head's mesh ends
        skull = push_pull(skull[..., None], (skull > 0) | below)[..., 0]
        self.skin = np.maximum(skull, _trunk())  # head without ears, neck and trunk
        self.ears = self._outermost(places[on_ear])  # zero elsewhere
        on_skin = self.at(self.skin) - self.centre
        self.heights = on_skin[..., 1]  # above the eyes
        self.above_hairline = anatomy.above_hairline(on_skin + anatomy.centre)

    def at(self, radii: Floats) -> Floats:
        """(rows, columns, 3) places."""
        return self.origins + DIRECTIONS * radii[..., None]

    def locate(self, places: Floats) -> tuple[Floats, Floats, Floats]:
        """The fractional row, the fractional column and the radius of `places` (..., 3)."""
        x, y, z = np.moveaxis(places - self.axis.astype(places.dtype), -1, 0)
        out, up = np.hypot(x, z), np.maximum(y, 0)
        arcs = np.arctan2(out, up) * _DOME_RADIUS_M + up - y
        columns = (np.arctan2(x, z) / (2 * np.pi) + 0.5) * COLUMNS
        return np.interp(arcs, ARCS, np.arange(ROWS)), columns, np.hypot(out, up)

    def nearest(self, places: Floats) -> tuple[Ints, Floats]:
        """The number of the ray that is nearest to each of `places` (n, 3), and their radii."""
        rows, columns, radii = self.locate(places)
        return np.rint(rows).astype(int) * COLUMNS + np.rint(columns).astype(int) % COLUMNS, radii

    def _outermost(self, places: Floats) -> Floats:
        radii = np.zeros(ROWS * COLUMNS)
        np.maximum.at(radii, *self.nearest(places))
        grid = radii.reshape(ROWS, COLUMNS)
        grid[0] = grid[0].max()
        return grid


def closed(grid: np.ndarray) -> np.ndarray:
    """Values (rows, columns, ...) with the first column repeated after the last."""
    return np.concatenate([grid, grid[:, :1]], axis=1)


def _trunk() -> Floats:
    drops, ahead, behind = _TRUNK_M.T
    width, ahead, behind = (
        np.interp(DROPS[:, None], drops, reach) for reach in (_TRUNK_HALF_WIDTH_M, ahead, behind)
    )
    depth = np.where(np.cos(BEARINGS) > 0, ahead, behind)
    return (DROPS[:, None] > drops[0]) / np.hypot(
        np.sin(BEARINGS) / width, np.cos(BEARINGS) / depth
    )


@cache
def _skin_samples() -> tuple[sparse.csr_array, np.ndarray]:
    """An operator from a head's points to places a few millimetres apart, and which are ear."""
    anatomy = load_anatomy()
    identity, quads = sparse.eye_array(anatomy.count, format="csr"), anatomy.skin.quads
    groups = (anatomy.skin.points[:, None], edges(quads), quads)
    samples = sparse.vstack(
        [sum(identity[corner] for corner in group.T) / group.shape[1] for group in groups], "csr"
    )
    return samples, samples @ anatomy.regions["ears"] > 0.05
