"""The blend of face targets that meets the front's landmarks and the profile's outline.

It places the profile's camera where there is no calibration, and gives a depth to the features
that are not on the outline.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, unit
from calibration.camera import Camera, triangulate
from fitting.face.anatomy import load_anatomy
from fitting.face.constraints import Constraints, landmarks_seen, on_rays
from fitting.face.landmark_sites import landmark_sites
from fitting.face.pose import Pose
from fitting.face.shape import HeadFit, linearise, shape_modes
from fitting.twoview.features import IN_PROFILE, ON_OUTLINE
from fitting.twoview.midline import midline_sites, pair_up
from fitting.twoview.views import Front, Side
from fitting.vision import landmarks as marks

_SLACKS_M = (0.006, 0.004, 0.003, 0.002, 0.001, 0.0008, 0.0006, 0.0006)  # across the outline
_ALONG = 10  # times the slack: an outline says less about how far along it a site is
_GIVEN_M = 0.0004
_OVERRULED_M = 0.012  # of outline, around a given point that is not on it
_TOLERANCE = 3
_SPREAD = 0.5  # of the targets' usual weights: two pictures say too little to bend a face far
_TURN_RAD = 0.03  # of the head in the front photograph, from its rough pose
# An uncalibrated profile may be tilted, shifted and scaled, but is taken to be square on.
_SIDE_FREEDOM = np.array([1, 1e-5, 1e-5, 1, 1, 1])


@dataclass(frozen=True, eq=False)
class Blend:
    points: Floats  # (head points, 3) metres, rig frame
    front: Camera  # both in that frame
    side: Camera


def fit_blend(front: Front, side: Side, calibrated: bool, use_side: bool = True) -> Blend:
    """Gauss-Newton on the shape and the head's pose in each view; one pose if `calibrated`."""
    pivot, modes = load_anatomy().eye_level, shape_modes()
    start = _triangulated(front, side) if calibrated else front.pose
    mean = fit = HeadFit.unfitted(start)
    side_pose = start if calibrated else Pose(np.eye(3), np.zeros(3))
    seen = landmarks_seen(front.camera, front.landmarks)
    if not (calibrated and use_side):
        seen = Constraints.join([seen, _at_eye_distance(front, start if calibrated else None)])
    turn_rad = 1 if calibrated and use_side else _TURN_RAD
    prior = (
        np.r_[np.full(3, turn_rad), np.ones(3), _SIDE_FREEDOM, np.full(modes.shape[2], _SPREAD)]
        ** -2.0
    )

    for slack in _SLACKS_M:
        turned = Rotation.from_matrix(start.rotation.T @ fit.pose.rotation).as_rotvec()
        normal, pull = np.diag(prior), -prior * np.r_[turned, np.zeros(9), fit.weights]
        views = [(fit, seen, 0)]
        if use_side:
            turned_fit = replace(fit, pose=side_pose)
            views.append(
                (turned_fit, _side_evidence(turned_fit, side, slack), 0 if calibrated else 6)
            )
        for posed, evidence, pose_at in views:
            misses = evidence.misses(posed.points, posed.pose) / evidence.scatter
            trust = 1 / (1 + (misses / _TOLERANCE / (slack / _SLACKS_M[-1]) ** 0.5) ** 2)
            jacobian = linearise(posed, modes, evidence) / evidence.scatter[:, None]
            own = np.r_[pose_at : pose_at + 6, 12 : len(prior)]
            normal[np.ix_(own, own)] += (jacobian.T * trust) @ jacobian
            pull[own] += (misses * trust) @ jacobian
        step = np.linalg.solve(normal, pull)
        weights = fit.weights + step[12:]
        fit = HeadFit(mean.points + modes @ weights, fit.pose.nudged(step[:6], pivot), weights)
        side_pose = fit.pose if calibrated else side_pose.nudged(step[6:12], pivot)
    return Blend(
        fit.points, fit.pose.camera_in_rig(front.camera), side_pose.camera_in_rig(side.camera)
    )


def _triangulated(front: Front, side: Side) -> Pose:
    """The front's rough pose, moved along its line of sight to where the profile has the face."""
    middle = list(ON_OUTLINE.values())
    own = landmark_sites()[middle] @ load_anatomy().points
    seen = triangulate(
        [front.camera, side.camera], [front.landmarks[middle], side.layout.pixels(own)]
    )
    shift = (seen - front.pose.to_booth(own)).mean(axis=0)
    return replace(front.pose, translation=front.pose.translation + shift)


def _at_eye_distance(front: Front, pose: Pose | None) -> Constraints:
    """What gives a lone picture its scale. A `pose` that is known overrules the eyes."""
    lids, ahead = landmark_sites()[np.concatenate(marks.EYES)], front.camera.rotation[2]
    through = np.tile(front.camera.centre + ahead * front.eye_distance_m, (lids.shape[0], 1))
    if pose is not None:
        through = pose.to_booth(lids @ load_anatomy().points)
    return Constraints(
        lids, through, np.tile(ahead, (len(through), 1)), np.full(len(through), 0.005)
    )


def _side_evidence(fit: HeadFit, side: Side, slack_m: float) -> Constraints:
    parts = []
    if side.given:
        sites = landmark_sites()[[IN_PROFILE[name] for name in side.given]]
        pixels = np.array(list(side.given.values()))
        parts.append(on_rays(sites, side.camera, pixels, np.full(len(pixels), _GIVEN_M)))
    if side.silhouette is not None:
        parts.append(on_outline(fit, side, slack_m))
    return Constraints.join(parts)


def on_outline(fit: HeadFit, side: Side, slack_m: float) -> Constraints:
    """Two planes for each site of the midline: one that touches the outline, and one across it."""
    assert side.silhouette is not None
    sites, camera, layout = midline_sites(), side.camera, side.layout
    own = camera.project(fit.pose.to_booth(sites @ fit.points))
    if slack_m == _SLACKS_M[0]:
        own = layout.pixels(sites @ load_anatomy().points)
    pairing = pair_up(own, side.silhouette.outline, layout.looks_right, 2 * slack_m + 0.001)
    rays = camera.rays(pairing.points)
    normals = unit(camera.rays(pairing.points + pairing.normals) - rays)
    scatter = np.full(len(rays), slack_m)
    for name in side.given.keys() & ON_OUTLINE.keys():
        apart = np.linalg.norm(pairing.points - side.given[name], axis=1) / abs(layout.turn)
        if apart.min() > 0.0015:
            scatter[apart < apart.min() + _OVERRULED_M] = 0.05
    through = np.tile(camera.centre, (len(rays), 1))
    return Constraints.join(
        [
            Constraints(sites, through, normals, scatter),
            Constraints(sites, through, np.cross(rays, normals), _ALONG * scatter),
        ]
    )
