"""A face as the depth of its surface, looked at from straight ahead."""

import numpy as np
from scipy.ndimage import binary_fill_holes, distance_transform_edt

from boothkit.arrays import Floats, Ints, Mask
from fitting.render.raster import filled, rasterise
from fitting.sources.scan.scan import Scan

_CELL_M = 0.0004
_SIDE = 720


class DepthMap:
    """Beyond the surface, and across its holes, it carries on at the nearest depth."""

    def __init__(self, scan: Scan, centre: Floats) -> None:
        self._origin = centre[:2] - _SIDE * _CELL_M / 2
        z = scan.positions[:, 2]
        screen = (scan.positions[:, :2] - self._origin) / _CELL_M
        raster = rasterise(screen, -z, scan.triangles, (_SIDE, _SIDE), perspective=False)
        points = raster.interpolate(scan.positions)
        # A cut with skin all round it is only the tip of a nose grazing the volume's wall.
        measured = binary_fill_holes(raster.image(scan.is_skin(points)))
        measured &= raster.image(points[:, 2] > centre[2] - 0.09)  # not the back, through a hole
        self._z = filled(raster.image(points[:, 2]), measured).astype(float).ravel()
        self._room = distance_transform_edt(measured).ravel() * _CELL_M

    def errors(self, points: Floats) -> Floats:
        """(...) metres by which `points` (..., 3) stand ahead of the surface."""
        cell, x, y = self._cells(points)
        z = self._z
        near, far = z.take(cell), z.take(cell + _SIDE)
        near += (z.take(cell + 1) - near) * x
        far += (z.take(cell + _SIDE + 1) - far) * x
        return points[..., 2] - near - (far - near) * y

    def gradients(self, points: Floats, span_m: float) -> Floats:
        """(n, 3) of the `errors`, measured `span_m` to either side."""
        steps = span_m * np.eye(3)[:, None]
        return (self.errors(points + steps) - self.errors(points - steps)).T / (2 * span_m)

    def unevenness(self, points: Floats, radius_m: float) -> Floats:
        """(n,) metres: the range of the surface's depth on a circle around each of `points`."""
        turns = np.arange(8) * np.pi / 4
        circle = radius_m * np.column_stack([np.cos(turns), np.sin(turns), np.zeros(8)])
        return np.ptp(self.errors(points + circle[:, None]), axis=0)

    def covers(self, points: Floats, margin_m: float) -> Mask:
        return self._room.take(self._cells(points)[0]) > margin_m

    def _cells(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """The cell that each point is in, and how far across and up it."""
        x, y = (((points[..., k] - self._origin[k]) / _CELL_M).clip(0, _SIDE - 2) for k in (0, 1))
        column, row = x.astype(int), y.astype(int)
        return row * _SIDE + column, x - column, y - row
