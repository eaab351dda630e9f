"""Bundle adjustment: lenses, camera poses, board poses and the board's own warp, together.

A long lens sees too little perspective to fix its principal point or its higher distortion terms,
and left free they soak up noise and bend the geometry wherever the board never went. So each has a
prior of the size that real lenses show, which the data overrules wherever it has something to say.
The priors have Cauchy tails, since a resized or cropped picture is far outside them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from calibration.board import Board
from calibration.camera import Camera

# Standard deviations of the priors.
_ASPECT = 0.001  # fy / fx - 1
_PRINCIPAL_POINT = 0.02  # from the middle, as a share of the longer side
_DISTORTION = (0.5, 1.0, 0.002, 0.002, 1.0)
_CAUCHY = 3.0  # standard deviations, beyond which a prior lets go
_WARP = 0.003  # as a share of the board's half-width

# Neighbouring corners err together, so there is less evidence than their number suggests.
_CORRELATION = 3.0
_LEAST_NOISE_PX = 0.005
_HUBER_MEDIANS = 3.0
_NUDGE_M = 1e-6

_LENS, _POSE, _WARPS = 9, 6, 4  # parameters of each
_CAMERA = _LENS + _POSE


@dataclass(frozen=True, eq=False)
class View:
    """One camera's corners of one pose of the board."""

    camera: int
    pose: int
    corners: Floats  # (corners, 2) pixels, NaN where hidden


@dataclass(frozen=True, eq=False)
class Bundle:
    board: Board
    cameras: tuple[Camera, ...]  # the first stays where it is
    poses: Floats  # (poses, 4, 4) board to booth
    warp: Floats  # (4,) weights of `_warp_modes`

    def corners_at(self, pose: int) -> Floats:
        """(corners, 3) metres, booth frame."""
        points = self.board.points + _warp_modes(self.board) @ self.warp
        return points @ self.poses[pose, :3, :3].T + self.poses[pose, :3, 3]

    def residuals(self, view: View) -> Floats:
        """(corners, 2) pixels from where each corner was seen to where it is expected."""
        return self.cameras[view.camera].project(self.corners_at(view.pose)) - view.corners


@dataclass(frozen=True, eq=False)
class Adjustment:
    bundle: Bundle
    covariance: Floats  # of the cameras' parameters, square
    deviance: float  # twice the negative log posterior, by which fits to the same views compare

    @property
    def focal_doubts(self) -> Floats:
        """(cameras,) each focal length's relative standard deviation."""
        deviations = np.sqrt(np.abs(self.covariance.diagonal()[::_CAMERA]))
        return deviations / [camera.matrix[0, 0] for camera in self.bundle.cameras]

    def rivals(self, step: float) -> Iterator[tuple[Camera, ...]]:
        """The cameras, `step` standard deviations along each independent way of being wrong."""
        deviations = np.sqrt(np.abs(self.covariance.diagonal())) + 1e-30
        variances, axes = np.linalg.eigh(self.covariance / np.outer(deviations, deviations))
        for move in (axes * np.sqrt(variances.clip(0))).T * deviations * step:
            yield tuple(map(_moved_camera, self.bundle.cameras, move.reshape(-1, _CAMERA)))


def adjust(bundle: Bundle, views: Sequence[View], steps: int = 60, slack: float = 1) -> Adjustment:
    """The best bundle near this one, by Levenberg-Marquardt with Huber weights.

    `slack` widens the priors that a resized or cropped picture breaks.
    """
    damping = 1e-4
    for _ in range(steps):
        distances = _distances(bundle, views)
        noise = _noise(distances)
        huber = _HUBER_MEDIANS * noise / np.maximum(distances, _HUBER_MEDIANS * noise)
        weights = np.nan_to_num(huber) / (_CORRELATION * noise) ** 2
        normal, gradient = _normal_equations(bundle, views, weights, slack)
        cost = _cost(bundle, views, weights, slack)
        gain = 0.0
        while gain <= 0 and damping < 1e6:
            damped = normal + damping * np.diag(normal.diagonal())
            trial = _moved(bundle, -np.linalg.solve(damped, gradient))
            gain = np.nan_to_num(cost - _cost(trial, views, weights, slack))
            damping = max(damping / 10, 1e-14) if gain > 0 else damping * 10
        if gain > 0:
            bundle = trial
        if gain < 1e-3 and (gain <= 0 or damping < 1e-9):
            break
    cameras = slice(len(bundle.cameras) * _CAMERA)
    covariance = np.linalg.inv(normal)[cameras, cameras]
    covariance[_LENS:_CAMERA, _LENS:_CAMERA] = 0  # the first camera defines the frame
    return Adjustment(bundle, covariance, _deviance(bundle, views))


def _warp_modes(board: Board) -> Floats:
    """(corners, 3, 4) metres: a printer's stretch, which keeps the area; two bows; a twist."""
    reach = board.points.max(axis=0)
    x, y = board.points[:, 0] / reach[0], board.points[:, 1] / reach[1]
    modes = np.zeros((len(x), 3, _WARPS))
    modes[:, :, 0] = board.points * [1, -1, 0]
    modes[:, 2, 1:] = np.column_stack([x * x - 1 / 3, y * y - 1 / 3, x * y]) * reach[0]
    return modes


def _distances(bundle: Bundle, views: Sequence[View]) -> Floats:
    return np.linalg.norm([bundle.residuals(view) for view in views], axis=-1)


def _noise(distances: Floats) -> float:
    return max(float(np.nanmedian(distances)), _LEAST_NOISE_PX)


def _cost(bundle: Bundle, views: Sequence[View], weights: Floats, slack: float) -> float:
    misfit = (weights * _distances(bundle, views) ** 2)[weights > 0].sum()
    return float(misfit) + _prior_cost(bundle, slack)


def _prior_cost(bundle: Bundle, slack: float) -> float:
    lenses = np.concatenate([_lens_prior(camera, slack)[1] for camera in bundle.cameras])
    cauchy = _CAUCHY**2 * np.log1p((lenses / _CAUCHY) ** 2)
    return float(cauchy.sum() + ((bundle.warp / _WARP) ** 2).sum())


def _deviance(bundle: Bundle, views: Sequence[View]) -> float:
    """With the noise unknown, the misfit counts by its logarithm."""
    distances = _distances(bundle, views)
    readings = 2 * np.isfinite(distances).sum() / _CORRELATION**2
    misfit = max(float(np.nanmean(distances)), _LEAST_NOISE_PX)
    return float(2 * readings * np.log(misfit)) + _prior_cost(bundle, 1)


def _lens_prior(camera: Camera, slack: float) -> tuple[Floats, Floats]:
    """The prior's Jacobian (9, 9) in fx, fy, cx, cy and distortion, and its residuals (9,)."""
    (fx, _, cx), (_, fy, cy), _ = camera.matrix
    side = max(camera.size)
    aspect, middle = fx * _ASPECT * slack, side * _PRINCIPAL_POINT * slack**0.5
    jacobian = np.diag(1 / np.array([fx, aspect, middle, middle, *_DISTORTION]))
    offsets = [0, fy - fx, *([cx, cy] - (np.array(camera.size) - 1) / 2), *camera.distortion]
    residuals = jacobian.diagonal() * offsets
    jacobian[1, 0] = -jacobian[1, 1] * fy / fx
    return jacobian, residuals


def _normal_equations(
    bundle: Bundle, views: Sequence[View], weights: Floats, slack: float
) -> tuple[Floats, Floats]:
    """Parameters are each camera's lens and pose, then each board pose, then the warp."""
    first_pose = len(bundle.cameras) * _CAMERA
    count = first_pose + len(bundle.poses) * _POSE + _WARPS
    normal, gradient = np.zeros((count, count)), np.zeros(count)
    warp = np.arange(count - _WARPS, count)

    def add(columns: np.ndarray, jacobian: Floats, residuals: Floats) -> None:
        normal[np.ix_(columns, columns)] += jacobian.T @ jacobian
        gradient[columns] += jacobian.T @ residuals

    for view, weight in zip(views, weights, strict=True):
        camera_columns = view.camera * _CAMERA + np.arange(_CAMERA)
        pose_columns = first_pose + view.pose * _POSE + np.arange(_POSE)
        root = np.sqrt(weight).repeat(2)
        add(
            np.concatenate([camera_columns, pose_columns, warp]),
            _jacobian(bundle, view) * root[:, None],
            np.nan_to_num(bundle.residuals(view)).ravel() * root,
        )
    for index, camera in enumerate(bundle.cameras):
        jacobian, residuals = _lens_prior(camera, slack)
        root = (1 + (residuals / _CAUCHY) ** 2) ** -0.5
        add(index * _CAMERA + np.arange(_LENS), jacobian * root[:, None], residuals * root)
    add(warp, np.eye(_WARPS) / _WARP, bundle.warp / _WARP)
    unmoved = np.flatnonzero(normal.diagonal() == 0)  # the first camera, and poses without views
    normal[unmoved, unmoved] = 1
    return normal, gradient


def _jacobian(bundle: Bundle, view: View) -> Floats:
    """(2 * corners, 25): of a view's pixels in its lens, camera pose, board pose and warp."""
    camera, pose = bundle.cameras[view.camera], bundle.poses[view.pose]
    points = bundle.corners_at(view.pose)
    local = camera.to_camera(points)
    still = np.zeros(3)
    ideal = np.column_stack([*camera.ideal(local), np.ones(len(local))])
    _, derivatives = cv2.projectPoints(ideal, still, still, camera.matrix, camera.distortion)
    derivatives = derivatives.reshape(len(points), 2, -1)
    nudges = _NUDGE_M * np.eye(3)
    change = np.subtract(
        camera.ideal(local[:, None] + nudges), camera.ideal(local[:, None] - nudges)
    )
    by_local = derivatives[..., 3:5] @ change.transpose(1, 0, 2) / (2 * _NUDGE_M)
    by_booth = by_local @ camera.rotation
    blocks = [
        derivatives[..., 6:15],
        np.cross(local[:, None], by_local) * (view.camera > 0),
        by_local * (view.camera > 0),
        np.cross((points - pose[:3, 3])[:, None], by_booth),
        by_booth,
        by_booth @ pose[:3, :3] @ _warp_modes(bundle.board),
    ]
    return np.concatenate(blocks, axis=-1).reshape(2 * len(points), -1)


def _moved(bundle: Bundle, step: Floats) -> Bundle:
    camera_steps, pose_steps, warp_step = np.split(step, [len(bundle.cameras) * _CAMERA, -_WARPS])
    cameras = map(_moved_camera, bundle.cameras, camera_steps.reshape(-1, _CAMERA))
    turns, shifts = np.hsplit(pose_steps.reshape(-1, _POSE), 2)
    poses = bundle.poses.copy()
    poses[:, :3, :3] = Rotation.from_rotvec(turns).as_matrix() @ poses[:, :3, :3]
    poses[:, :3, 3] += shifts
    return Bundle(bundle.board, tuple(cameras), poses, bundle.warp + warp_step)


def _moved_camera(camera: Camera, step: Floats) -> Camera:
    matrix = camera.matrix.copy()
    matrix[[0, 1, 0, 1], [0, 1, 2, 2]] += step[:4]
    turn = Rotation.from_rotvec(step[_LENS : _LENS + 3]).as_matrix()
    return replace(
        camera,
        matrix=matrix,
        distortion=camera.distortion + step[4:_LENS],
        rotation=turn @ camera.rotation,
        translation=turn @ camera.translation + step[_LENS + 3 :],
    )
