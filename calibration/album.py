"""What one camera saw of the board, and how that alone calibrates its lens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.photos import Size
from calibration.backdrop import Backdrop
from calibration.board import Board
from calibration.bundle import Bundle, View, adjust
from calibration.camera import Camera
from calibration.corners import Sighting

MIN_POSES = 5
MIN_TILT_SPREAD_DEG = 12.0
_MAX_FOCAL_DOUBT = 0.1  # alone; the cameras together must do much better
_REPEAT_SHIFT = 0.01  # as a share of the picture's longer side
_VARY = "Tilt the board about 30 degrees left, right, up and down, all over the picture."


@dataclass(frozen=True, eq=False)
class Album:
    camera: str
    size: Size  # upright
    orientation: int
    sightings: Mapping[str, Sighting]  # by pose name
    backdrop: Backdrop | None = None


def solve_lens(album: Album, board: Board) -> Bundle:
    """The camera, at the origin, with a board pose for each sighting."""
    corners = [sighting.corners for sighting in album.sightings.values()]
    if len(corners) < MIN_POSES:
        raise InputError(
            f"Too few poses: camera '{album.camera}' saw the whole board in {len(corners)}.",
            f"At least {MIN_POSES} are needed, and 12 or more are best.",
        )
    repeats = sum(is_repeat(seen, corners[:i], board, album.size) for i, seen in enumerate(corners))
    if len(corners) - repeats < MIN_POSES:
        raise InputError(
            f"The poses are too similar: camera '{album.camera}' saw the board in only "
            f"{len(corners) - repeats} of the {MIN_POSES} different places that are needed.",
            _VARY,
        )
    camera = _guess_camera(album, board, corners)
    poses = np.array([locate_board(camera, board, seen) for seen in corners])
    views = [View(0, index, seen) for index, seen in enumerate(corners)]
    bundle, doubt = adjust(Bundle(board, (camera,), poses, np.zeros(4)), views, steps=25)
    require_variety(bundle.poses, float(doubt[0]) <= _MAX_FOCAL_DOUBT, album.camera)
    return bundle


def is_repeat(corners: Floats, earlier: Sequence[Floats], board: Board, size: Size) -> bool:
    return any(
        np.abs(corners[turn] - other).max() < _REPEAT_SHIFT * max(size)
        for other in earlier
        for turn in board.turns
    )


def locate_board(camera: Camera, board: Board, corners: Floats) -> Floats:
    """(4, 4) from the board's frame to the camera's."""
    _, turn, shift = cv2.solvePnP(
        board.points, corners, camera.matrix, camera.distortion, flags=cv2.SOLVEPNP_SQPNP
    )
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = cv2.Rodrigues(turn)[0], shift.ravel()
    return pose


def tilt_spread_deg(poses: Floats) -> float:
    """The widest angle between the faces of any two board poses (n, 4, 4)."""
    normals = poses[:, :3, 2]
    return float(np.degrees(np.arccos((normals @ normals.T).min().clip(-1, 1))))


def require_variety(poses: Floats, focal_is_known: bool, camera: str) -> None:
    if not focal_is_known or tilt_spread_deg(poses) < MIN_TILT_SPREAD_DEG:
        raise InputError(
            f"The poses are too similar to fix the focal length of camera '{camera}'.",
            _VARY,
        )


def _guess_camera(album: Album, board: Board, corners: list[Floats]) -> Camera:
    matrix = cv2.initCameraMatrix2D(
        [board.points.astype(np.float32)] * len(corners),
        [seen.astype(np.float32) for seen in corners],
        album.size,
    )
    side = max(album.size)
    if not side / 4 < matrix[0, 0] < side * 20:  # boards that all face the camera say nothing
        matrix[0, 0] = matrix[1, 1] = side * 1.5
    return Camera(
        album.camera, album.size, matrix, np.zeros(5), np.eye(3), np.zeros(3), album.orientation
    )
