"""The dense method: every face target, then free-form detail, fitted to measured skin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boothkit.arrays import Floats, dot
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.geometry.mesh import face_normals
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import Constraints, landmarks_seen, with_lips_together
from fitting.shape.head.detail import FEATURES, load_detail
from fitting.shape.head.modes import HeadFit, step_head
from fitting.shape.head.surface import on_surface

# Landmarks hardly tell a tilted head from a sloping face; the rough pose knows better.
_LANDMARK_TURN_RAD = 0.002
_SHAPE_POINTS = 1500
# Reach and slack, in metres, as the mesh closes on the points.
_SHAPE_SCHEDULE = ((0.03, 0.008), (0.012, 0.003), (0.007, 0.002))
_DETAIL_SCHEDULE = ((0.006, 0.0004, 4000), (0.003, 0.0002, 100_000))  # and the most points


@dataclass(frozen=True, eq=False)
class Sighting:
    """The landmarks in one picture."""

    camera: Camera  # booth frame
    landmarks: Floats  # (478, 2) pixels


def fit_to_landmarks(pose: Pose, sightings: Sequence[Sighting]) -> HeadFit:
    """A first head, from a rough `pose`. It is a few millimetres out in depth."""
    fit, constraints = HeadFit.unfitted(pose), _features(sightings)
    for outlier in (20, 3):
        fit = step_head(fit, constraints, outlier, turn_rad=_LANDMARK_TURN_RAD)
    return fit


def fit_targets(fit: HeadFit, cloud: Cloud, sightings: Sequence[Sighting]) -> HeadFit:
    """Point-to-plane ICP of the PCA model and its pose, on the skin and the landmarks."""
    features, sparse_cloud = _features(sightings), cloud.thinned(_SHAPE_POINTS)
    for reach_m, slack_m in _SHAPE_SCHEDULE:
        skin = on_surface(fit, sparse_cloud, reach_m, slack_m, load_anatomy().bare)
        fit = step_head(fit, Constraints.join([features, skin]), outlier=2)
    return fit


def fit_detail(fit: HeadFit, cloud: Cloud, sightings: Sequence[Sighting]) -> tuple[HeadFit, float]:
    """The head refined beyond its targets, and the fraction of its face that was measured."""
    detail = load_detail()
    near = fit.pose.to_booth(landmark_sites()[FEATURES] @ fit.points)
    closed = [replace(s, landmarks=with_lips_together(s.landmarks)[FEATURES]) for s in sightings]
    start = fit = detail.align_features(fit, fit.pose.to_rig(nearest_on_rays(near, closed)))
    for reach_m, slack_m, count in _DETAIL_SCHEDULE:
        points = cloud.thinned(count)
        constraints = on_surface(fit, points, reach_m, slack_m, load_anatomy().uncollared)
        fit = detail.follow(start, fit, constraints)
    return fit, _measured_fraction(fit, constraints)


def nearest_on_rays(near: Floats, sightings: Sequence[Sighting]) -> Floats:
    """(n, 3) where landmarks are, taking their distance from points `near` them."""
    places = []
    for sighting in sightings:
        centre, rays = sighting.camera.centre, sighting.camera.rays(sighting.landmarks)
        places.append(centre + rays * dot(near - centre, rays)[:, None])
    return np.mean(places, axis=0)


def _features(sightings: Sequence[Sighting]) -> Constraints:
    return Constraints.join([landmarks_seen(s.camera, s.landmarks) for s in sightings])


def _measured_fraction(fit: HeadFit, constraints: Constraints) -> float:
    """Of the area of the face that looks forward, the part with good points lying on it."""
    anatomy = load_anatomy()
    good = (np.abs(constraints.residuals(fit.points, fit.pose)) < 0.001) & (
        constraints.scatter < 0.001
    )
    supported = (np.abs(constraints.sites).T @ good.astype(float)) > 0.2
    face = anatomy.exposed[(anatomy.regions["face"][anatomy.exposed] > 0.5).all(axis=1)]
    area = face_normals(fit.points, face)[:, 2].clip(0)
    return float(np.average(supported[face].mean(axis=1), weights=area))
