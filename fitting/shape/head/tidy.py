"""The last step of every fit: a head that is sound as a mesh, inside and out."""

from functools import cache

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, Mask, dot, unit
from fitting.geometry.mesh import face_normals
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.eyes import seat_eyes
from fitting.shape.head.head import Head
from fitting.shape.head.mouth import seal_lips, settle_mouth

_MOST_PASSES = 12


def tidy(points: Floats, pupils: Floats | None = None) -> Head:
    """A head's points made sound. `pupils` is as for `seat_eyes`."""
    points, eye_radius_m = seat_eyes(_unfold(seal_lips(points)), pupils)
    return Head(settle_mouth(_unfold(points)), eye_radius_m)


def folded(points: Floats) -> Mask:
    """(skin triangles,) the outer ones that face away from where they did on the rig."""
    anatomy = load_anatomy()
    turned = dot(face_normals(points, anatomy.skin.triangles), _unfitted_normals()) <= 0
    return turned & anatomy.outer


@cache
def _unfitted_normals() -> Floats:
    anatomy = load_anatomy()
    return unit(face_normals(anatomy.points, anatomy.skin.triangles))


@cache
def _stiff_smoothing() -> sparse.csr_array:
    """A mean of neighbours that favours the nearest: it is short edges that turn over."""
    anatomy = load_anatomy()
    links = anatomy.smoothing.tocoo()
    spans = anatomy.points[links.row] - anatomy.points[links.col]
    nearness = sparse.csr_array((1 / dot(spans, spans), links.coords), links.shape)
    return sparse.csr_array(sparse.diags_array(1 / (nearness.sum(axis=1) + 1e-9)) @ nearness)


def _unfold(points: Floats) -> Floats:
    """Even out the displacement around folded triangles, ever more widely, until none is left."""
    anatomy = load_anatomy()
    moved, loose = points - anatomy.points, np.zeros(anatomy.count, bool)
    for _ in range(_MOST_PASSES):
        folds = anatomy.skin.triangles[folded(anatomy.points + moved)].ravel()
        if not len(folds):
            break
        again = np.zeros(anatomy.count)
        again[folds] = loose[folds]
        loose |= anatomy.smoothing @ again > 0
        loose[folds] = True
        around = _stiff_smoothing()[np.flatnonzero(loose)]
        for _ in range(4):
            moved[loose] = (moved[loose] + 2 * around @ moved) / 3
    return anatomy.points + moved
