"""Setting the inside of the mouth behind one person's lips. Arrays are over `Rig.head_points`."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.figure.face.closures import along, lips
from fitting.geometry.mesh import adjacency
from fitting.rig.anatomy import load_anatomy

_SCREEN_PLACE_M = np.array([0, 0.0005, -0.003])  # from the edge of the upper lip
_SCREEN_REACH_M = 0.006


def arrange_mouth(head: Floats) -> Floats:
    """The head, changed only where no camera could see it."""
    head = head.copy()
    head[_teeth_and_tongue(), :2] += _bite_offset(load_anatomy().points) - _bite_offset(head)
    _screen_teeth(head)
    return head


@cache
def inside_lower_lip() -> Ints:
    """The first row of the mouth's cavity, behind the lower lip and its corners."""
    anatomy = load_anatomy()
    cavity, rim = anatomy.part("mouth"), anatomy.mouth.rings[0]
    below = rim[np.isin(anatomy.mouth.edge, lips().lower)]
    return np.setdiff1d(adjacency(cavity.quads, anatomy.count)[below].indices, rim)


@cache
def _teeth_and_tongue() -> Ints:
    parts = map(load_anatomy().part, ("upper_teeth", "lower_teeth", "tongue"))
    return np.concatenate([part.points for part in parts])


@cache
def _front_teeth() -> Ints:
    anatomy = load_anatomy()
    teeth = anatomy.part("upper_teeth").points
    return teeth[abs(anatomy.points[teeth, 0]) < 0.012]


def _bite_offset(head: Floats) -> Floats:
    """(2,) X and Y of the front teeth from the upper lip's edge: how much of them speech shows."""
    edge = lips().upper
    middle = edge[abs(load_anatomy().points[edge, 0]) < 0.012]
    return head[_front_teeth(), :2].mean(axis=0) - head[middle, :2].mean(axis=0)


def _screen_teeth(head: Floats) -> None:
    """Raise the inside of the lower lip, so that no teeth glint between resting lips."""
    wall, upper = inside_lower_lip(), head[lips().upper]
    x = head[wall, 0]
    moves = (along(upper, x) + _SCREEN_PLACE_M - head[wall]).clip(0, _SCREEN_REACH_M)
    moves[(x < upper[:, 0].min()) | (x > upper[:, 0].max()), 2] = 0  # or it would pierce the cheek
    head[wall] += moves
