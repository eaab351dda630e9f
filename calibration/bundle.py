"""Bundle adjustment: lenses, camera poses, board poses and the board's own warp, together.

A long lens sees too little perspective to fix its principal point or its higher distortion terms,
and left free they soak up noise and bend the geometry wherever the board never went. So each has a
prior of the size that real lenses show, which the data overrules wherever it has something to say.
"""

from collections.abc import Sequence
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
_WARP = 0.003  # as a share of the board's half-width

# Neighbouring corners err together, so there is less evidence than their number suggests.
_CORRELATION = 3.0
_LEAST_NOISE_PX = 0.005
_HUBER_MEDIANS = 3.0

_LENS, _POSE, _WARPS = 9, 6, 4  # parameters of each
_CAMERA = _LENS + _POSE


@dataclass(frozen=True, eq=False)
class View:
    """One camera's corners of one pose of the board."""

    camera: int
    pose: int
    corners: Floats  # (corners, 2) pixels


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


def adjust(bundle: Bundle, views: Sequence[View], steps: int = 60) -> tuple[Bundle, Floats]:
    """The best bundle near this one, and each focal length's relative standard deviation."""
    damping = 1e-4
    for _ in range(steps):
        distances = _distances(bundle, views)
        noise = max(float(np.median(distances)), _LEAST_NOISE_PX)
        huber = _HUBER_MEDIANS * noise / np.maximum(distances, _HUBER_MEDIANS * noise)
        weights = huber / (_CORRELATION * noise) ** 2
        normal, gradient = _normal_equations(bundle, views, weights)
        cost = _cost(bundle, views, weights)
        gain = 0.0
        while gain <= 0 and damping < 1e6:
            damped = normal + damping * np.diag(normal.diagonal())
            trial = _moved(bundle, -np.linalg.solve(damped, gradient))
            gain = np.nan_to_num(cost - _cost(trial, views, weights))
            damping = max(damping / 10, 1e-14) if gain > 0 else damping * 10
        if gain > 0:
            bundle = trial
        if gain < 1e-3 and (gain <= 0 or damping < 1e-9):
            break
    variances = np.linalg.inv(normal).diagonal()[: len(bundle.cameras) * _CAMERA : _CAMERA]
    return bundle, np.sqrt(np.abs(variances)) / [camera.focal_px for camera in bundle.cameras]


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


def _cost(bundle: Bundle, views: Sequence[View], weights: Floats) -> float:
    priors = [_lens_prior(camera)[1] for camera in bundle.cameras] + [bundle.warp / _WARP]
    misfit = (weights * _distances(bundle, views) ** 2).sum()
    return float(misfit + (np.concatenate(priors) ** 2).sum())


def _lens_prior(camera: Camera) -> tuple[Floats, Floats]:
    """The prior's Jacobian (9, 9) in fx, fy, cx, cy and distortion, and its residuals (9,)."""
    (fx, _, cx), (_, fy, cy), _ = camera.matrix
    side = max(camera.size)
    jacobian = np.diag(
        1 / np.array([fx, fx * _ASPECT, *[side * _PRINCIPAL_POINT] * 2, *_DISTORTION])
    )
    offsets = [0, fy - fx, *([cx, cy] - (np.array(camera.size) - 1) / 2), *camera.distortion]
    residuals = jacobian.diagonal() * offsets
    jacobian[1, 0] = -jacobian[1, 1] * fy / fx
    return jacobian, residuals


def _normal_equations(
    bundle: Bundle, views: Sequence[View], weights: Floats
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
            bundle.residuals(view).ravel() * root,
        )
    for index, camera in enumerate(bundle.cameras):
        add(index * _CAMERA + np.arange(_LENS), *_lens_prior(camera))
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
    _, derivatives = cv2.projectPoints(local, still, still, camera.matrix, camera.distortion)
    derivatives = derivatives.reshape(len(points), 2, -1)
    by_local = derivatives[..., 3:6]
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
