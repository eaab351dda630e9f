"""Board sightings made by arithmetic, and calibration folders made by the simulated booth."""

import json

import numpy as np
from scipy.spatial.transform import Rotation

from calibration.album import Album
from calibration.board import Board
from calibration.camera import OPENCV_FROM_BOOTH, Camera
from calibration.corners import Sighting
from drivers.simulated.booth import DEPTH_CAMERA
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import CALIBRATION_SCENES, EMPTY_BOOTH

BOARD = Board()
MARK = np.array([0, 0, -2.0])


def camera_at(name, centre, roll_deg=0, focal=12800.0):
    """An 18 MP camera aimed at the mark."""
    ahead = (MARK - centre) / np.linalg.norm(MARK - centre)
    aim = Rotation.align_vectors([[0, 0, -1]], [ahead])[0]
    roll = Rotation.from_euler("z", roll_deg, degrees=True)
    rotation = OPENCV_FROM_BOOTH @ (roll * aim).as_matrix()
    matrix = np.array([[focal, 0, 1750], [0, focal, 2560], [0, 0, 1]])
    distortion = np.array([0.11, 0.1, 2e-4, -2e-4, 0])
    return Camera(name, (3456, 5184), matrix, distortion, rotation, -rotation @ np.array(centre))


STACKED = (camera_at("bottom", (0, 0, 0)), camera_at("top", (0, 0.25, 0), focal=12650.0))


def board_poses(count=14, tilt_deg=30, seed=0, points=BOARD.points):
    """(count, corners, 3) in the booth's frame."""
    random = np.random.default_rng(seed)
    angles = random.uniform(-1, 1, (count, 3)) * [180, tilt_deg, tilt_deg]
    turns = Rotation.from_euler("zxy", angles, degrees=True).as_matrix() @ OPENCV_FROM_BOOTH
    places = MARK + random.uniform(-1, 1, (count, 1, 3)) * [0.08, 0.2, 0.15]
    return points @ turns.transpose(0, 2, 1) + places


def sightings(camera, poses, board=BOARD, noise_px=0.1):
    """By pose name, each listed from whichever end a detector might have chosen."""
    random = np.random.default_rng(list(camera.name.encode()))
    seen = camera.project(poses) + random.normal(0, noise_px, (*poses.shape[:2], 2))
    return {
        f"{index:02}": Sighting(corners[random.choice(board.turns)], np.full(3, 220.0))
        for index, corners in enumerate(seen)
    }


def album(camera, found):
    return Album(camera.name, camera.size, 1, found)


def albums(cameras, poses, **options):
    return [album(camera, sightings(camera, poses, **options)) for camera in cameras]


def write_calibration_folder(folder, poses=range(1, 9), reduction=4):
    for camera in ("bottom", "top"):
        (folder / camera).mkdir(parents=True)
        for pose in poses:
            photo = developed(CALIBRATION_SCENES[pose], camera, reduction)
            (folder / camera / f"{pose:02}.jpg").write_bytes(photo)
    (folder / "background.png").write_bytes(developed(EMPTY_BOOTH, "depth", reduction))
    (fx, _, cx), (_, fy, cy), _ = DEPTH_CAMERA.matrix.tolist()
    (folder / "depth.json").write_text(json.dumps({"fx": fx, "fy": fy, "cx": cx, "cy": cy}))
    return folder
