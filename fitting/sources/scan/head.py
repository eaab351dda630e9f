"""The rig's head, fitted to a placed scan."""

from dataclasses import dataclass, replace

import numpy as np

from boothkit.arrays import Floats
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.dense import Sighting, fit_detail, fit_targets, fit_to_landmarks
from fitting.shape.head.head import Head
from fitting.shape.head.modes import HeadFit
from fitting.shape.head.skull import radial_gaps, reshape_skull
from fitting.shape.head.surface import on_surface
from fitting.shape.head.tidy import tidy
from fitting.sources.scan.doubts import unlike_a_person, unlike_the_scan
from fitting.sources.scan.ears import fit_ears
from fitting.sources.scan.placing import PlacedScan
from fitting.sources.scan.relief import Relief
from fitting.sources.scan.scan import Scan
from fitting.sources.scan.search import Placement, inner_landmarks, portrait_camera, usual_landmarks
from fitting.vision import landmarks as marks

_FACE_VIEWS = ((0, 0), (50, 0), (-50, 0), (0, -40))  # yaw and pitch
_SKULL_VIEWS = ((0, 30), (75, 10), (-75, 10), (140, 10), (-140, 10), (180, -15), (180, 75))
_SCATTER_M = 0.0002


@dataclass(frozen=True, eq=False)
class ScannedHead:
    head: Head
    surface: Cloud  # of the scan, in the rig's frame
    pose: Pose  # from the rig's frame to the placed scan's
    ears_found: int
    error_m: float  # the median distance of the scan's face from it
    doubts: tuple[str, ...]


def fit_head(placed: PlacedScan) -> ScannedHead:
    features = placed.awake
    cloud = _surface(placed.scan, _FACE_VIEWS, 330)
    fit = _first_head(features, placed.camera)
    for _ in range(3):
        fit = fit_targets(fit, cloud, _sightings(features, fit, placed.camera))

    scan = placed.scan.moved(fit.pose.rotation.T, fit.pose.to_rig(np.zeros(3)))
    around = _surface(scan, _SKULL_VIEWS, 200)
    points, ears_found = fit_ears(
        reshape_skull(fit.points, radial_gaps(fit.points, around.points)), scan
    )
    fit = replace(fit, points=points)
    for _ in range(2):
        fit, _ = fit_detail(fit, cloud, _sightings(features, fit, placed.camera))
    head = tidy(fit.points, fit.pose.to_rig(features[marks.PUPILS]))
    error_m = _median_error(replace(fit, points=head.points), cloud)
    doubts = (
        *unlike_a_person(head.points),
        *unlike_the_scan(head.points, fit.pose.to_rig(cloud.points)),
    )
    return ScannedHead(head, around, fit.pose, ears_found, error_m, doubts)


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


def _surface(scan: Scan, views: tuple[tuple[int, int], ...], side: int) -> Cloud:
    """Skin that shows from outside: a volume has plenty of surface within."""
    seen = [Relief(scan, portrait_camera(side, 0.36, *view)).points for view in views]
    points = np.concatenate(seen)
    return Cloud(points, np.full(len(points), _SCATTER_M)).subset(scan.is_skin(points))


def _median_error(fit: HeadFit, cloud: Cloud) -> float:
    constraints = on_surface(fit, cloud.thinned(20000), reach_m=0.01, slack_m=0)
    on_face = constraints.sites @ load_anatomy().regions["face"] > 0.5
    return float(np.median(np.abs(constraints.residuals(fit.points, fit.pose))[on_face]))
