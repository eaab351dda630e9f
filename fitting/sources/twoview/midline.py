"""The rig's own profile, and laying it along a photographed one."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Ints
from fitting.geometry.mesh import barycentric_matrix
from fitting.render.raster import rasterise
from fitting.rig.anatomy import load_anatomy
from fitting.sources.twoview.silhouette import outward, resampled

SPACING_M = 0.0015
_CELL_M, _SIDE = 0.00025, 1100
_TOP_M, _THROAT_M = 0.042, -0.004  # above the eyes, and ahead of them
_ANGLE_SCATTER = 0.35
_STRIDES = {1: 0.0, 0: 0.5, 2: 0.4, 3: 1.2}  # outline points for each of ours, and the cost


@dataclass(frozen=True, eq=False)
class Pairing:
    points: Floats  # (sites, 2) pixels of the outline
    normals: Floats  # (sites, 2) there
    cost: float  # for each site


@cache
def midline_sites() -> sparse.csr_array:
    """(sites, head points) evenly down the profile, from the forehead to under the chin."""
    anatomy = load_anatomy()
    offsets = anatomy.points - anatomy.eye_level
    screen = offsets[:, :0:-1] * [1, -1] / _CELL_M + [0.75 * _SIDE, 0.45 * _SIDE]
    triangles = anatomy.skin.triangles
    raster = rasterise(screen, offsets[:, 0], triangles, (_SIDE, _SIDE), perspective=False)
    # Light gets a little way between the rig's lips.
    solid = cv2.morphologyEx(np.uint8(raster.mask), cv2.MORPH_CLOSE, np.ones((7, 7)))
    loop = max(cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len)
    columns, rows = resampled(loop[::-1, 0], SPACING_M / _CELL_M).round().astype(int).T
    hits = raster.image(np.arange(len(raster.pixels)), -1)[rows, columns]
    hits = hits[hits >= 0]
    _, y, z = raster.interpolate(offsets)[hits].T
    hits = hits[(y < _TOP_M) & (z > _THROAT_M)]
    weights = raster.barycentric[hits].astype(float)
    return barycentric_matrix(triangles[raster.seen[hits]], weights, anatomy.count)


def side_on(points: Floats) -> Floats:
    """(n,) complex metres from between the eyes, as in a picture of a face that looks right."""
    offsets = points - load_anatomy().eye_level
    return offsets[:, 2] - 1j * offsets[:, 1]


def pair_up(own: Floats, outline: Floats, looks_right: bool, reach_m: float) -> Pairing:
    """Dynamic time warping of the sites, at pixels `own`, onto the stretch of `outline` by them.

    Nearest points would pair a lip with the groove below it; this keeps them in order.
    """
    own = own if looks_right else own[::-1]
    spacing = float(np.linalg.norm(np.diff(own, axis=0), axis=1).mean())
    nose = np.linalg.norm(outline - own[len(own) // 2], axis=1).argmin()
    line = resampled(
        np.roll(outline, len(outline) // 2 - nose, axis=0),
        min(spacing, float(np.ptp(outline)) / 20),
    )
    normals = outward(line)
    apart = np.linalg.norm(own[:, None] - line, axis=2) * SPACING_M / spacing / reach_m
    turned = 2 * (1 - outward(own) @ normals.T) / _ANGLE_SCATTER**2
    path, cost = _cheapest_path(np.log1p(apart**2) + np.log1p(turned))
    path = path if looks_right else path[::-1]
    return Pairing(line[path], normals[path], cost / len(own))


def _cheapest_path(costs: Floats) -> tuple[Ints, float]:
    """A column for each row, never going back, and starting and ending anywhere."""
    strides, columns = np.array(list(_STRIDES)), np.arange(costs.shape[1])
    tolls = np.where(
        columns >= strides[:, None], np.array(list(_STRIDES.values()))[:, None], np.inf
    )
    total, came_by = costs[0], []
    for row in costs[1:]:
        options = total[columns - strides[:, None]] + tolls
        came_by.append(strides[options.argmin(axis=0)])
        total = options.min(axis=0) + row
    path = [int(total.argmin())]
    for stride in reversed(came_by):
        path.append(path[-1] - stride[path[-1]])
    return np.array(path[::-1]), float(total.min())
