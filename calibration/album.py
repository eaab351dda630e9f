"""What one camera saw of the board, and how that alone calibrates its lens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.photos import Size
from calibration.backdrop import Backdrop
from calibration.board import Board
from calibration.bundle import Adjustment, Bundle, View, adjust
from calibration.camera import Camera, Lens
from calibration.corners import Sighting

MIN_POSES = 5
MIN_TILT_SPREAD_DEG = 12.0
_MAX_FOCAL_DOUBT = 0.1  # alone; the cameras together must do much better
_FOCAL_GUESSES = 0.2 * 1.5 ** np.arange(9)  # in picture sides
_FIRST_SLACK = 100.0  # a first fit under the usual priors never finds pixels that are not square
_LONG_LENS = 1.5  # picture sides of focal length, beyond which the two lens models agree
_STRONG_EVIDENCE = 6.0  # of deviance: a Bayes factor of 20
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
    best = _fit_lens(album, board, "standard")
    if best.bundle.cameras[0].focal_px < _LONG_LENS * max(album.size):
        fisheye = _fit_lens(album, board, "fisheye")
        if fisheye.deviance < best.deviance - _STRONG_EVIDENCE:
            best = fisheye
    require_variety(best.bundle.poses, best.focal_doubts[0] <= _MAX_FOCAL_DOUBT, album.camera)
    return best.bundle


def is_repeat(corners: Floats, earlier: Sequence[Floats], board: Board, size: Size) -> bool:
    return any(
        _furthest(corners[turn] - other) < _REPEAT_SHIFT * max(size)
        for other in earlier
        for turn in board.turns
    )


def locate_board(camera: Camera, board: Board, corners: Floats) -> Floats:
    """(4, 4) from the board's frame to the camera's."""
    seen = np.isfinite(corners[:, 0])
    rays = camera.rays(corners[seen]) @ camera.rotation.T
    # Solved as if looked at squarely, since a fisheye's rays may be too wide for an image plane.
    aim = Rotation.align_vectors([[0, 0, 1]], [rays.mean(axis=0)])[0]
    aimed = aim.apply(rays)
    _, turn, shift = cv2.solvePnP(
        board.points[seen], aimed[:, :2] / aimed[:, 2:], np.eye(3), None, flags=cv2.SOLVEPNP_IPPE
    )
    pose = np.eye(4)
    pose[:3] = aim.inv().as_matrix() @ np.hstack([cv2.Rodrigues(turn)[0], shift])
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


def _furthest(shifts: Floats) -> float:
    """Infinite if no corner was seen both times."""
    shifts = shifts[np.isfinite(shifts)]
    return float(np.abs(shifts).max()) if shifts.size else np.inf


def _fit_lens(album: Album, board: Board, lens: Lens) -> Adjustment:
    views = [View(0, index, seen.corners) for index, seen in enumerate(album.sightings.values())]

    few = [
        replace(view, pose=index) for index, view in enumerate(views[:: len(views) // MIN_POSES])
    ]

    def guess(focal_px: float, views: Sequence[View]) -> Bundle:
        cx, cy = (np.array(album.size) - 1) / 2
        matrix = np.array([[focal_px, 0, cx], [0, focal_px, cy], [0, 0, 1]])
        at_origin = np.zeros(5), np.eye(3), np.zeros(3)
        camera = Camera(album.camera, album.size, matrix, *at_origin, album.orientation, lens)
        poses = np.array([locate_board(camera, board, view.corners) for view in views])
        return Bundle(board, (camera,), poses, np.zeros(4))

    def misfit(focal_px: float) -> float:
        bundle = guess(focal_px, few)
        return float(np.nanmean(np.abs([bundle.residuals(view) for view in few])))

    start = guess(min(_FOCAL_GUESSES * max(album.size), key=misfit), views)
    return adjust(adjust(start, views, steps=15, slack=_FIRST_SLACK).bundle, views, steps=25)
