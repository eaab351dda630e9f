"""Keeping spectacle frames, which stereo matches better than skin, out of the face's shape."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Mask
from fitting.geometry.cloud import Cloud
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.modes import HeadFit
from fitting.shape.head.surface import pair_with_skin
from fitting.vision.evidence import Evidence, PosedView
from fitting.vision.spectacles.frames import Spectacles, find_spectacles

_BAND_M = np.array([[-0.062, -0.034], [0.062, 0.028]])  # around the eyes
_PROUD_M, _SUSPECT_M = 0.005, 0.0025
_LEAST_PROUD = 0.03  # of the band's points
_BESIDE_M = 0.002
_SMEAR_M = 0.004  # how far a frame's depth spreads into the skin beside it


def without_glasses(
    fit: HeadFit,
    cloud: Cloud,
    refit: Callable[[HeadFit, Cloud], HeadFit],
    evidence: Evidence,
) -> tuple[HeadFit, Cloud]:
    """The fit and its points, less any frames; as they are if nothing stands out round the eyes."""
    flat = (fit.pose.to_rig(cloud.points) - load_anatomy().eye_level)[:, :2]
    in_band = ((flat > _BAND_M[0]) & (flat < _BAND_M[1])).all(axis=1)
    band = cloud.subset(in_band)
    if (_heights(fit, band.thinned(400)) > _PROUD_M).sum() < _LEAST_PROUD * 400:
        return fit, cloud
    # The fit has bent towards the frames, so judge them from one that never saw them.
    frames = find_spectacles(fit.points, evidence.views, evidence.partners)
    views = [*(v for v in evidence.views if v.landmarks is not None), *evidence.partners]
    clear = _off_frames(fit.pose.to_rig(cloud.points), frames, views) if frames else ~in_band
    fit = refit(fit, cloud.subset(clear))
    if frames:
        cloud, flat, in_band = cloud.subset(clear), flat[clear], in_band[clear]
    suspects = flat[in_band][_heights(fit, cloud.subset(in_band)) > _SUSPECT_M]
    if len(suspects):
        cloud = cloud.subset(KDTree(suspects).query(flat, distance_upper_bound=_SMEAR_M)[0] > 1)
    return refit(fit, cloud), cloud


def _off_frames(points: Floats, frames: Spectacles, views: Sequence[PosedView]) -> Mask:
    """Which `points` (n, 3) no view shows on the frames, or near enough to share their depth."""
    bars = [*frames.rims, frames.bridge, *frames.end_pieces]
    lines = np.vstack(
        [np.linspace(bar.points[:-1], bar.points[1:], 5).reshape(-1, 3) for bar in bars]
    )
    reach_m = max(float(bar.widths.max()) for bar in bars) / 2 + _BESIDE_M
    clear = np.ones(len(points), bool)
    for camera in (view.camera for view in views):
        reach = reach_m * camera.focal_px / camera.to_camera(lines[0])[2]
        tree = KDTree(camera.project(lines))
        clear &= np.isinf(tree.query(camera.project(points), distance_upper_bound=reach)[0])
    return clear


def _heights(fit: HeadFit, cloud: Cloud) -> Floats:
    return pair_with_skin(fit, cloud).heights
