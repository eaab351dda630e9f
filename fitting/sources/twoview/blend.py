"""The blend of face targets that meets the front's landmarks, the profile's outline and the cheek.

It places the profile's camera where there is no calibration, and gives a depth to the features
that are not on the outline. It minimises the same loss as `shape.head.modes`, over both views.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, unit
from calibration.camera import Camera, triangulate
from fitting.geometry.cloud import Cloud
from fitting.geometry.least_squares import Residuals, cauchy, gauss_newton_step
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import Constraints, landmarks_seen, on_rays
from fitting.shape.head.modes import HeadFit, linearise, shape_modes
from fitting.shape.head.surface import on_surface
from fitting.sources.twoview.cheek import match_cheek
from fitting.sources.twoview.features import IN_PROFILE, ON_OUTLINE
from fitting.sources.twoview.midline import midline_sites, pair_up
from fitting.sources.twoview.views import Front, Side
from fitting.vision import landmarks as marks
from fitting.vision.view import Picture

_SLACKS_M = (0.006, 0.004, 0.003, 0.002, 0.001, 0.0008, 0.0006, 0.0006)  # across the outline
_ALONG = 10  # times the slack: an outline says less about how far along it a site is
_GIVEN_M, _EYE_CORNER_M, _EAR_M = 0.0004, 0.0012, 0.003
_OVERRULED_M = 0.012  # of outline, around a given point that is not on it
_INSIDE_M, _NO_SAY_M = 0.003, 0.05
_FRINGED = 0.15  # of the forehead
_SHALLOW_CORNER_M = 0.004  # the rig's eyeball is large, so its lids wrap less far round it
_CHEEK_REACHES_M = (0.01, 0.007, 0.005)
_FEWEST_MATCHES = 80  # some patches match by chance
_OUTLIER = 3
_SPREAD = 0.5  # of the targets' usual weights: two pictures say too little to bend a face far
_TURN_RAD = 0.03  # of the head in the front photograph, from its rough pose
# An uncalibrated profile may be tilted, shifted and scaled. It is held nearly square on, because
# a turned head and a fuller cheek look alike.
_SIDE_FREEDOM = np.array([1, 0.025, 1e-5, 1, 1, 1])


@dataclass(frozen=True, eq=False)
class Blend:
    points: Floats  # (head points, 3) metres, rig frame
    front: Camera  # both in that frame
    side: Camera


def fit_blend(
    front: Front, side: Side, calibrated: bool, use_side: bool = True, use_cheek: bool = True
) -> Blend:
    solver = _Solver(front, side, calibrated, use_side)
    for slack in _SLACKS_M:
        solver.step(slack)
    for reach in _CHEEK_REACHES_M if use_side and use_cheek else ():
        blend = solver.blend()
        pictures = Picture(front.pixels, blend.front), Picture(side.pixels, blend.side)
        found = match_cheek(blend.points, *pictures, reach)
        if len(found.points) < _FEWEST_MATCHES:
            break
        cheek = replace(found, points=solver.side_pose.to_booth(found.points))
        for _ in range(3):
            solver.step(_SLACKS_M[-1], cheek)
    return solver.blend()


class _Solver:
    """Gauss-Newton on the shape and the head's pose in each view; one pose if `calibrated`."""

    def __init__(self, front: Front, side: Side, calibrated: bool, use_side: bool) -> None:
        self._front, self._side = front, side
        self._calibrated, self._use_side = calibrated, use_side
        start = _triangulated(front, side) if calibrated else front.pose
        self._mean = self._fit = HeadFit.unfitted(start)
        self.side_pose = start if calibrated else Pose(np.eye(3), np.zeros(3))
        self._seen = landmarks_seen(front.camera, front.landmarks)
        if not (calibrated and use_side):
            scale = _at_eye_distance(front, start if calibrated else None)
            self._seen = Constraints.join([self._seen, scale])
        turn = np.full(3, 1 if calibrated and use_side else _TURN_RAD)
        spreads = np.full(len(self._fit.weights), _SPREAD)
        self._precision = np.r_[turn, np.ones(3), _SIDE_FREEDOM, spreads] ** -2.0

    def blend(self) -> Blend:
        front = self._fit.pose.camera_in_rig(self._front.camera)
        return Blend(self._fit.points, front, self.side_pose.camera_in_rig(self._side.camera))

    def step(self, slack_m: float, cheek: Cloud | None = None) -> None:
        """`cheek` is in the profile camera's frame of reference."""
        fit, modes, pivot = self._fit, shape_modes(), load_anatomy().eye_level
        turned = Rotation.from_matrix(self._mean.pose.rotation.T @ fit.pose.rotation).as_rotvec()
        skewed = Rotation.from_matrix(self.side_pose.rotation).as_rotvec()
        deviation = np.r_[turned, np.zeros(3), skewed, np.zeros(3), fit.weights]
        outlier = _OUTLIER * np.sqrt(slack_m / _SLACKS_M[-1])

        def term(posed: HeadFit, constraints: Constraints, pose_at: int) -> Residuals:
            residuals, scatter = constraints.residuals(fit.points, posed.pose), constraints.scatter
            robust = cauchy(residuals, outlier * scatter) / scatter**2
            own = np.r_[pose_at : pose_at + 6, 12 : len(deviation)]
            return Residuals(residuals, linearise(posed, modes, constraints), robust, own)

        terms = [term(fit, self._seen, 0)]
        if self._use_side:
            beside = replace(fit, pose=self.side_pose)
            constraints = _side_constraints(beside, self._side, slack_m, cheek)
            terms.append(term(beside, constraints, 0 if self._calibrated else 6))
        step = gauss_newton_step(terms, self._precision, deviation)
        weights, pose = fit.weights + step[12:], fit.pose.nudged(step[:6], pivot)
        self._fit = HeadFit(self._mean.points + modes @ weights, pose, weights)
        self.side_pose = pose if self._calibrated else self.side_pose.nudged(step[6:12], pivot)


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


def _side_constraints(fit: HeadFit, side: Side, slack_m: float, cheek: Cloud | None) -> Constraints:
    parts = [] if cheek is None else [on_surface(fit, cheek, 1.2 * _CHEEK_REACHES_M[0], 0.001)]
    parts.append(profile_marks(side))
    if side.silhouette is not None:
        parts.append(on_outline(fit, side, slack_m))
    return Constraints.join(parts)


def profile_marks(side: Side, ear_m: float = _EAR_M) -> Constraints:
    """The points that were given, the eye's outer corner, and the ear to within `ear_m`."""
    found = {}
    if side.eye_corner is not None:
        ends = side.layout.pixels(np.array([[0, 0, 0], [0, 0, _SHALLOW_CORNER_M]]))
        found[f"{side.shown}_eye_outer"] = side.eye_corner + ends[1] - ends[0]
    named = {**found, **side.given}
    sites = landmark_sites()[np.array([IN_PROFILE[name] for name in named], int)]
    pixels = list(named.values())
    scatter = [_GIVEN_M if name in side.given else _EYE_CORNER_M for name in named]
    if side.ear is not None:
        sites = sparse.vstack([sites, _concha(side.shown)], format="csr")
        pixels, scatter = [*pixels, side.ear], [*scatter, ear_m]
    return on_rays(sites, side.camera, np.reshape(pixels, (-1, 2)), np.array(scatter))


@cache
def _concha(side: str) -> sparse.csr_array:
    """(1, head points) the bowl of an ear, which is what the face detector marks."""
    anatomy = load_anatomy()
    own = anatomy.points[:, 0] * (1 if side == "left" else -1) > 0
    weights = anatomy.hollows * own * (anatomy.regions["ears"] > 0.9)
    return sparse.csr_array(weights[None] / weights.sum())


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
    if side.matte is not None:  # a fringe is not the forehead
        inside = pairing.points - pairing.normals * _INSIDE_M * abs(layout.turn)
        forehead = sites @ load_anatomy().points[:, 1] > load_anatomy().eye_level[1]
        if side.matte.covered(inside[forehead]).mean() > _FRINGED:
            scatter[forehead] = _NO_SAY_M
    for name in side.given.keys() & ON_OUTLINE.keys():
        apart = np.linalg.norm(pairing.points - side.given[name], axis=1) / abs(layout.turn)
        if apart.min() > 0.0015:
            scatter[apart < apart.min() + _OVERRULED_M] = _NO_SAY_M
    through = np.tile(camera.centre, (len(rays), 1))
    return Constraints.join(
        [
            Constraints(sites, through, normals, scatter),
            Constraints(sites, through, np.cross(rays, normals), _ALONG * scatter),
        ]
    )
