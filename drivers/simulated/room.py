"""The flat things in the simulated booth, traced exactly through a camera's lens."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Pixels
from calibration.board import Board
from calibration.camera import Camera
from drivers.simulated.booth import PAPER, WALL_Z_M
from drivers.simulated.scene import BoardPose

BOARD = Board()

_SHEET_M = np.array([0.420, 0.297])
_INK = 28.0
_WALL = np.array([126, 131, 140], np.float32)
_FLOOR = np.array([96, 90, 84], np.float32)
_STEP = 8  # rays are traced every so many pixels, between which a lens is as good as linear
_EDGE_PX = 1.6  # the half-width of an edge, as the lens softens it


def wall(camera: Camera) -> Pixels:
    """A softly lit backdrop, out of focus, with marks at its sides by which drift is seen."""
    coarse = camera.cropped(0, 0, (432, 648), camera.size[0] / 432)
    x, y = _on_plane(coarse, np.eye(3), np.array([0, 1.65, WALL_Z_M])).transpose(2, 0, 1)
    shade = 1.08 - 0.3 * (x * x + 0.4 * y * y)
    for mark_x, mark_y in _wall_marks():
        outside = np.abs(x - mark_x) + np.abs(y - mark_y) - 0.014
        shade *= 1 - 0.3 * np.clip(0.5 - outside / 0.005, 0, 1)
    picture = cv2.GaussianBlur(shade[..., None] * _WALL, (0, 0), 0.8)
    return cv2.resize(picture.round().astype(np.uint8), camera.size)


def surroundings(camera: Camera) -> Pixels:
    """The wall and the floor, as a wide lens sees them."""
    coarse = camera.cropped(0, 0, (camera.size[0] // _STEP, camera.size[1] // _STEP), _STEP)
    height_m = _on_plane(coarse, np.eye(3), np.array([0, 0, WALL_Z_M]))[..., 1:]
    picture = _FLOOR + (_WALL - _FLOOR) * np.clip(0.5 + height_m / 0.05, 0, 1)
    return cv2.resize(picture.astype(np.uint8), camera.size)


def draw_board(picture: Pixels, camera: Camera, pose: BoardPose) -> None:
    axes, middle = _placed(pose)
    sheet = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * _SHEET_M / 2
    outline = camera.project(sheet @ axes[:, :2].T + middle)
    left, top = np.clip(outline.min(axis=0) - 3 * _STEP, 0, camera.size).astype(int)
    right, bottom = np.clip(outline.max(axis=0) + 3 * _STEP, 0, camera.size).astype(int)
    region = picture[top:bottom, left:right]
    if min(region.shape[:2]) < 2:
        return
    size = (region.shape[1] // _STEP + 3, region.shape[0] // _STEP + 3)
    coarse = _on_plane(camera.cropped(left - _STEP, top - _STEP, size, _STEP), axes, middle)
    fine = cv2.resize(coarse, None, fx=_STEP, fy=_STEP)[_STEP:, _STEP:]
    fine = fine[: region.shape[0], : region.shape[1]]

    paper, pattern, checks = (np.ones(region.shape[:2], np.float32) for _ in range(3))
    for axis, squares in enumerate((BOARD.columns + 1, BOARD.rows + 1)):
        along = fine[..., axis]
        edge_m = _EDGE_PX * float(np.hypot(*np.gradient(coarse[..., axis])).mean()) / _STEP
        half_m = squares * BOARD.square_m / 2
        wave = np.sin((along + half_m) * (np.pi / BOARD.square_m)) * (BOARD.square_m / np.pi)
        paper *= 0.5 + 0.5 * _soft_sign((float(_SHEET_M[axis]) / 2 - np.abs(along)) / edge_m)
        pattern *= 0.5 + 0.5 * _soft_sign((half_m - np.abs(along)) / edge_m)
        checks *= _soft_sign(wave / edge_m)
    shade = PAPER + (_INK - PAPER) * pattern * (0.5 + 0.5 * checks)
    region[:] = region * (1 - paper)[..., None] + (shade * paper + 0.5)[..., None]


def room_depth(camera: Camera, board: BoardPose | None) -> Floats:
    """(height, width) metres along the camera's axis to the wall, the floor or the board."""
    rays, centre = _rays(camera), camera.centre
    reach = np.minimum(
        (WALL_Z_M - centre[2]) / rays[..., 2], centre[1] / np.maximum(-rays[..., 1], 1e-6)
    )
    if board:
        axes, middle = _placed(board)
        on_sheet = (np.abs(_on_plane(camera, axes, middle)) < _SHEET_M / 2).all(axis=-1)
        reach = np.where(on_sheet, (middle - centre) @ axes[:, 2] / (rays @ axes[:, 2]), reach)
    return reach * (rays @ camera.rotation[2])


def _wall_marks() -> Floats:
    """(n, 2) metres from the wall's middle, unevenly spaced so that none passes for another."""
    heights = np.linspace(-0.55, 0.55, 12)
    marks = np.array([(side, height) for side in (-0.36, 0.36) for height in heights])
    return marks + np.random.default_rng(0).uniform(-0.025, 0.025, marks.shape)


def _placed(pose: BoardPose) -> tuple[Floats, Floats]:
    """The board's axes as columns (3, 3), and its middle (3,), in the room."""
    angles = [pose.roll_deg, pose.pitch_deg, pose.yaw_deg]
    axes = Rotation.from_euler("zxy", angles, degrees=True).as_matrix()
    return axes, np.array([pose.right_m, pose.height_m, -pose.back_m])


def _rays(camera: Camera) -> Floats:
    pixels = np.indices(camera.size[::-1])[::-1].reshape(2, -1).T
    return camera.rays(pixels.astype(float)).reshape(*camera.size[::-1], 3)


def _on_plane(camera: Camera, axes: Floats, middle: Floats) -> Floats:
    """(height, width, 2) metres along a plane's first two axes, at each pixel."""
    rays, centre = _rays(camera) @ axes, (camera.centre - middle) @ axes
    return (centre[:2] - rays[..., :2] * (centre[2] / rays[..., 2:])).astype(np.float32)


def _soft_sign(values: Floats) -> Floats:
    clipped = np.clip(values, -1, 1)
    return clipped * (1.5 - 0.5 * clipped * clipped)
