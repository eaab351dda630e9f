"""Shape beyond MakeHuman's targets: lids and lips onto their lines, then skin onto its points.

This is non-rigid ICP. It minimises the Cauchy loss of the point-to-plane residuals, plus the
Laplacian bending and the size of the displacement. The normal equations are sparse and banded.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, dot, unit
from fitting.geometry.banded import solve_banded
from fitting.geometry.least_squares import cauchy
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import Constraints
from fitting.shape.head.modes import HeadFit
from fitting.shape.head.mouth import lip_sealer, seal_lips
from fitting.vision import landmarks as marks

FEATURES = np.concatenate([*marks.EYES, marks.INNER_LIPS, marks.OUTER_LIPS])

# What a displacement of the fitted shape is expected to stay within, in metres.
_BEND_M = 0.0003  # from the mean of its neighbours
_OFFSET_M = 0.004
_OUTLIER = 3.0  # times a point's scatter


class Detail:
    """Everything that depends only on the mesh's topology, worked out once."""

    def __init__(self) -> None:
        anatomy = load_anatomy()
        count = anatomy.count
        bending = sparse.eye_array(count) - anatomy.smoothing
        bending = sparse.csr_array(bending.T @ bending)

        free = np.unique(anatomy.front)
        self._free = free[reverse_cuthill_mckee(bending[free][:, free], symmetric_mode=True)]
        bending = bending[self._free][:, self._free]
        identity = sparse.eye_array(len(free))
        self._stiffness = sparse.csr_array(bending / _BEND_M**2 + identity / _OFFSET_M**2)
        self._carry = _carrier(self._free)

        sites = (landmark_sites()[FEATURES] @ lip_sealer())[:, self._free]
        system = sites.T @ sites + 20 * bending + 0.002 * identity
        self._feature_solve = splu(system.tocsc()).solve(sites.T.toarray())

        # Normals, blurred through space so that the two sides of a fold move as one.
        places, outer = anatomy.points[self._free], np.unique(anatomy.exposed)
        gaps = KDTree(places).sparse_distance_matrix(
            KDTree(anatomy.points[outer]), 0.012, output_type="ndarray"
        )
        self._blur = sparse.csr_array(
            (np.exp(-((gaps["v"] / 0.005) ** 2)), (gaps["i"], outer[gaps["j"]])), (len(free), count)
        )

    def align_features(self, fit: HeadFit, seen: Floats) -> HeadFit:
        """Slide the lids' and lips' loops, across the face, to `seen` (FEATURES, 3; rig frame)."""
        shortfall = seen - landmark_sites()[FEATURES] @ seal_lips(fit.points)
        shortfall[:, 2] = 0
        return replace(fit, points=fit.points + self._carry @ (self._feature_solve @ shortfall))

    def follow(self, start: HeadFit, fit: HeadFit, constraints: Constraints) -> HeadFit:
        """`start`, with its skin moved in or out to meet `constraints` gathered on `fit`.

        Vertices only move along a smooth field, so loops keep their features and cannot cross.
        """
        anatomy, free = load_anatomy(), self._free
        outward = unit(self._blur @ anatomy.normals(start.points) + [0, 0, 1e-3])
        sites = constraints.sites[:, free]
        rows = np.repeat(np.arange(sites.shape[0]), np.diff(sites.indptr))
        normals = constraints.normals @ fit.pose.rotation
        lean = dot(normals.take(rows, axis=0), outward.take(sites.indices, axis=0))
        residuals, scatter = constraints.residuals(fit.points, fit.pose), constraints.scatter
        weights = np.sqrt(cauchy(residuals, _OUTLIER * scatter)) / scatter
        jacobian = sparse.csr_array(
            (sites.data * lean * weights[rows], sites.indices, sites.indptr), sites.shape
        )
        right = jacobian.T @ (constraints.residuals(start.points, fit.pose) * weights)
        lift = solve_banded(jacobian.T @ jacobian + self._stiffness, right)
        return replace(fit, points=start.points + self._carry @ (outward * lift[:, None]))


@cache
def load_detail() -> Detail:
    return Detail()


def _carrier(free: Ints) -> sparse.csr_array:
    """(head points, free) how points move with the free skin: the lashes go along with it."""
    anatomy = load_anatomy()
    lashes = np.concatenate([anatomy.part(f"{lid}_lashes").points for lid in ("upper", "lower")])
    near = KDTree(anatomy.points[free]).query(anatomy.points[lashes], 4)[1]
    rows, columns = np.r_[free, np.repeat(lashes, 4)], np.r_[np.arange(len(free)), near.ravel()]
    values = np.r_[np.ones(len(free)), np.full(near.size, 0.25)]
    return sparse.csr_array((values, (rows, columns)), (anatomy.count, len(free)))
