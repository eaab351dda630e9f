"""Measuring a mesh that is partly cut away."""

import numpy as np

from fitting.render.mesh import ALPHA_CUTOFF


def opaque_points(mesh):
    """(n, 3) the middles of the triangles that can be seen there."""
    alpha = mesh.material.alpha
    columns, rows = (mesh.uvs[mesh.triangles].mean(axis=1) * alpha.shape[::-1]).astype(int).T
    return np.mean(mesh.positions[mesh.triangles], axis=1)[alpha[rows, columns] >= ALPHA_CUTOFF]
