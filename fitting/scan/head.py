"""The rig's head, fitted to a placed scan."""

from dataclasses import dataclass, replace

import numpy as np

from boothkit.arrays import Floats
from calibration.camera import Camera
from fitting.face.anatomy import load_anatomy
from fitting.face.dense import Sighting, fit_detail, fit_targets, fit_to_landmarks
from fitting.face.landmark_sites import landmark_sites
from fitting.face.pose import Pose
from fitting.face.shape import HeadFit
from fitting.face.surface import Cloud, on_surface
from fitting.face.tidy import tidy
from fitting.scan.ears import fit_ears
from fitting.scan.placing import PlacedScan
from fitting.scan.relief import Relief
from fitting.scan.scan import Scan
from fitting.scan.search import Placement, inner_landmarks, portrait_camera, usual_landmarks
from fitting.scan.skull import radial_gaps, reshape_skull
from fitting.vision import landmarks as marks

_FACE_VIEWS = ((0, 0), (50, 0), (-50, 0), (0, -40))  # yaw and pitch
_SKULL_VIEWS = ((0, 30), (75, 10), (-75, 10), (140, 10), (-140, 10), (180, -15), (180, 75))
_SCATTER_M = 0.0002


@dataclass(frozen=True, eq=False)
class ScannedHead:
    points: Floats  # (head points, 3) metres, rig frame
    eye_radius_m: float
    pose: Pose  # from the rig's frame to the placed scan's
    ears_found: int
    error_m: float  # the median distance of the scan's face from it


def fit_head(placed: PlacedScan) -> ScannedHead:
    features = placed.awake
    surface = _surface(placed.scan, _FACE_VIEWS, 330)
    cloud = Cloud(surface, np.full(len(surface), _SCATTER_M))
    fit = _first_head(features, placed.camera)
    for _ in range(3):
        fit = fit_targets(fit, cloud, _sightings(features, fit, placed.camera))

    scan = placed.scan.moved(fit.pose.rotation.T, fit.pose.to_rig(np.zeros(3)))
    points = reshape_skull(fit.points, radial_gaps(fit.points, _surface(scan, _SKULL_VIEWS, 200)))
    points, ears_found = fit_ears(points, scan)
    fit = replace(fit, points=points)
    for _ in range(2):
        fit, _ = fit_detail(fit, cloud, _sightings(features, fit, placed.camera))
    points, eye_radius_m = tidy(fit.points, fit.pose.to_rig(features[marks.PUPILS]))
    error_m = _median_error(replace(fit, points=points), cloud)
    return ScannedHead(points, eye_radius_m, fit.pose, ears_found, error_m)


def _first_head(features: Floats, front: Camera) -> HeadFit:
    # One picture leaves the distance open, so the landmarks are also shown from the side.
    inner, cameras = inner_landmarks(), (front, portrait_camera(1000, yaw=60))
    placement = Placement.of(features)
    guess = placement.pose.to_booth(usual_landmarks() * placement.scale)
    guess[inner] = features[inner]
    pose = Pose.aligning(usual_landmarks()[inner], features[inner])
    return fit_to_landmarks(pose, [Sighting(camera, camera.project(guess)) for camera in cameras])


def _sightings(features: Floats, fit: HeadFit, front: Camera) -> list[Sighting]:
    """The jaw is left where `fit` has it: the surface knows better, and may have been cut short."""
    features = features.copy()
    features[marks.JAW] = fit.pose.to_booth(landmark_sites()[marks.JAW] @ fit.points)
    return [Sighting(front, front.project(features))]


def _surface(scan: Scan, views: tuple[tuple[int, int], ...], side: int) -> Floats:
    """(n, 3) skin that shows from outside: a volume has plenty of surface within."""
    seen = [Relief(scan, portrait_camera(side, 0.36, *view)).points for view in views]
    points = np.concatenate(seen)
    return points[scan.is_skin(points)]


def _median_error(fit: HeadFit, cloud: Cloud) -> float:
    evidence = on_surface(fit, cloud.thinned(20000), reach_m=0.01, slack_m=0)
    on_face = evidence.sites @ load_anatomy().regions["face"] > 0.5
    return float(np.median(np.abs(evidence.misses(fit.points, fit.pose))[on_face]))
