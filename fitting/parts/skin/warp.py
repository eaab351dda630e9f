"""Moving least squares (Schaefer et al. 2006), to lay a photograph on a roughly fitted mesh."""

import numpy as np

from boothkit.arrays import Floats
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import with_lips_together
from fitting.vision import landmarks as marks
from fitting.vision.evidence import PosedView

_LINES = (marks.INNER_LIPS, marks.OUTER_LIPS, marks.RIGHT_BROW, marks.LEFT_BROW, marks.JAW)
_CONTROLS = np.concatenate([*marks.EYES, *_LINES, marks.NOSE])


def warped_screen(points: Floats, view: PosedView) -> Floats:
    """(head points, 2) pixels at which to read `view` so that its landmarks meet the mesh's."""
    assert view.landmarks is not None
    source = view.camera.project(landmark_sites()[_CONTROLS] @ points)
    target = with_lips_together(view.landmarks)[_CONTROLS]
    return moving_least_squares(view.camera.project(points), source, target)


def moving_least_squares(points: Floats, source: Floats, target: Floats) -> Floats:
    """`points` (n, 2), each moved by the similarity that best maps `source` to `target` near it."""
    at, p, q = (xy[:, 0] + 1j * xy[:, 1] for xy in (points, source, target))
    softening = (0.003 * np.ptp(source[:, 0])) ** 2
    squared = (points[:, :1] - source[:, 0]) ** 2 + (points[:, 1:] - source[:, 1]) ** 2
    weights = 1 / (squared + softening) ** 1.5
    weights /= weights.sum(axis=1, keepdims=True)
    p_mean, q_mean, pq, pp = (weights @ np.column_stack([p, q, q * p.conj(), p * p.conj()])).T
    turn = (pq - q_mean * p_mean.conj()) / (pp - p_mean * p_mean.conj()).real
    moved = q_mean + turn * (at - p_mean)
    return np.column_stack([moved.real, moved.imag])
