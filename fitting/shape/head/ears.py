"""How far the ears stand out, from a frontal view."""

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, smoothstep
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView

_SHIFTS_M = np.arange(-0.008, 0.02, 0.0005)
_TUCK_M = -0.008  # under a scarf or hair


def fit_ears(points: Floats, front: PosedView) -> Floats:
    """A head's points with each ear swung out to where its skin ends, or in if it is covered."""
    anatomy, moved = load_anatomy(), points.copy()
    ears = anatomy.regions["ears"]
    skull = KDTree(points[np.intersect1d(anatomy.skin.points, np.flatnonzero(ears < 0.01))])
    sides = [np.flatnonzero((ears > 0.01) & (anatomy.points[:, 0] * sign > 0)) for sign in (-1, 1)]
    shifts = np.array([_shift(points[ear], front) for ear in sides])
    if np.isnan(shifts).all():
        return points
    # The head hides the far ear of a turned face.
    shifts = (np.where(np.isnan(shifts), np.nanmean(shifts), shifts) + np.nanmean(shifts)) / 2
    for ear, sign, shift in zip(sides, (-1, 1), shifts, strict=True):
        off_skull = skull.query(points[ear])[0]
        moved[ear, 0] += sign * shift * smoothstep(0, off_skull.max(), off_skull) ** 0.6
    return moved


def _shift(ear: Floats, view: PosedView) -> float:
    """Metres outward from the rim of an `ear` (n, 3) to the edge of the skin; NaN if unclear."""
    outward = np.array([np.sign(ear[0, 0]), 0, 0])
    if (view.camera.centre - ear[0]) @ outward < -0.2 * np.linalg.norm(view.camera.centre - ear[0]):
        return np.nan
    rim = ear[np.argmax(ear @ outward)]
    lines = (
        rim
        + _SHIFTS_M[:, None] * outward
        + np.array([[[0, -drop, 0]] for drop in (0, 0.008, 0.016)])
    )
    pixels = view.camera.project(lines)
    covered = view.matte.covered(pixels) > 0.5
    if covered[:, _SHIFTS_M < 0].mean() > 0.6:
        return _TUCK_M
    steps = (
        np.minimum.accumulate((view.matte.at(pixels) > 0.5) & ~covered, axis=1).sum(axis=1).max()
    )
    return float(_SHIFTS_M[steps]) if 0 < steps < len(_SHIFTS_M) else np.nan
