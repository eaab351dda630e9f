"""Keeping spectacle frames, which stereo matches better than skin, out of the face's shape."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats
from fitting.geometry.cloud import Cloud
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.modes import HeadFit
from fitting.shape.head.surface import pair_with_skin

_BAND_M = np.array([[-0.062, -0.034], [0.062, 0.028]])  # around the eyes
_PROUD_M, _SUSPECT_M = 0.005, 0.0025
_LEAST_PROUD = 0.03  # of the band's points
_SMEAR_M = 0.004  # how far a frame's depth spreads into the skin beside it


def without_glasses(
    fit: HeadFit, cloud: Cloud, refit: Callable[[HeadFit, Cloud], HeadFit]
) -> tuple[HeadFit, Cloud]:
    """The fit and its points, less any frames; as they are if nothing stands out round the eyes."""
    flat = (fit.pose.to_rig(cloud.points) - load_anatomy().eye_level)[:, :2]
    in_band = ((flat > _BAND_M[0]) & (flat < _BAND_M[1])).all(axis=1)
    band = cloud.subset(in_band)
    if (_heights(fit, band.thinned(400)) > _PROUD_M).sum() < _LEAST_PROUD * 400:
        return fit, cloud
    # The fit has bent towards the frames, so judge them from one that never saw the band.
    fit = refit(fit, cloud.subset(~in_band))
    suspects = flat[in_band][_heights(fit, band) > _SUSPECT_M]
    if len(suspects):
        cloud = cloud.subset(KDTree(suspects).query(flat, distance_upper_bound=_SMEAR_M)[0] > 1)
    return refit(fit, cloud), cloud


def _heights(fit: HeadFit, cloud: Cloud) -> Floats:
    return pair_with_skin(fit, cloud).heights
