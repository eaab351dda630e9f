"""A clean line between the lips, and the inside of the mouth kept behind them."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.geometry.mesh import barycentric_matrix
from fitting.render.raster import rasterise
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy

_CAVITY_CLEARANCE_M = 0.002
_TEETH_CLEARANCE_M = 0.005
_CELL_M = 0.002


def seal_lips(points: Floats) -> Floats:
    """A head's points, its lips meeting as the rig's own do.

    Stereo sees little in the crease, so both its sides take the mean motion of the lips by it.
    """
    anatomy = load_anatomy()
    return anatomy.points + lip_sealer() @ (points - anatomy.points)


def settle_mouth(points: Floats) -> Floats:
    """A head's points, its cavity following the skin and its teeth and tongue the lips."""
    anatomy, points = load_anatomy(), points.copy()
    cavity, follow = _cavity()
    moved = points - anatomy.points
    points[cavity] = anatomy.points[cavity] + follow @ moved
    room = _room_behind_skin(points, points[cavity])
    points[cavity, 2] -= np.maximum(_CAVITY_CLEARANCE_M - room, 0)

    lips = anatomy.mouth.edge
    teeth = np.concatenate(
        [anatomy.part(n).points for n in ("upper_teeth", "lower_teeth", "tongue")]
    )
    widening = np.sqrt(np.ptp(points[lips, 0]) / np.ptp(anatomy.points[lips, 0]))
    points[teeth] = anatomy.points[teeth] * [min(widening, 1.1), 1, 1] + moved[lips].mean(axis=0)
    room = _room_behind_skin(points, points[teeth])
    points[teeth, 2] -= max(_TEETH_CLEARANCE_M - room.min(), 0)
    return points


@cache
def lip_sealer() -> sparse.csr_array:
    """(head points, head points) what `seal_lips` does to a displacement."""
    anatomy = load_anatomy()
    mouth, operator = anatomy.mouth, sparse.eye_array(anatomy.count, format="lil")
    source = np.concatenate(mouth.rings[mouth.margin + 2 : mouth.margin + 4])
    for depth, ring in enumerate(mouth.rings[: mouth.margin + 3]):
        apart = anatomy.points[ring, None, 0] - anatomy.points[source, 0]
        shares = np.exp(-((apart / 0.003) ** 2))
        share = smoothstep(mouth.margin + 3, mouth.margin + 0.5, np.array(float(depth)))
        operator[ring, ring] = 1 - share
        operator[np.ix_(ring, source)] += share * shares / shares.sum(axis=1, keepdims=True)
    return sparse.csr_array(operator)


@cache
def _cavity() -> tuple[Ints, sparse.csr_array]:
    """The cavity's own points, and (those, head points) how they follow the skin near them."""
    anatomy = load_anatomy()
    cavity = np.setdiff1d(anatomy.part("mouth").points, anatomy.skin.points)
    skin = anatomy.skin.points
    gaps, near = KDTree(anatomy.points[skin]).query(anatomy.points[cavity], 24)
    shares = 1 / (gaps + 0.001) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    return cavity, barycentric_matrix(skin[near], shares, anatomy.count)


def _room_behind_skin(points: Floats, inside: Floats) -> Floats:
    """(n,) metres from each of `inside` forward to the face."""
    origin = inside[:, :2].min(axis=0) - 2 * _CELL_M
    width, height = (np.ptp(inside[:, :2], axis=0) / _CELL_M).astype(int) + 5
    screen, depths = (points[:, :2] - origin) / _CELL_M, -points[:, 2]
    raster = rasterise(screen, depths, load_anatomy().exposed, (width, height), perspective=False)
    ahead = raster.image(-raster.interpolate(depths), fill=1)
    return sample(ahead, (inside[:, :2] - origin) / _CELL_M) - inside[:, 2]
