"""The simulated booth's true geometry: two 18 MP portrait cameras at 55 mm, and a Kinect v2."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, unit
from calibration.camera import OPENCV_FROM_BOOTH, Camera
from calibration.model import Calibration, ColourCamera, DepthSensor, Floor
from drivers.base import ColourRegistration, Intrinsics
from drivers.simulated.scene import EMPTY_BOOTH

FULL_SIZE = (3456, 5184)
DEPTH_SIZE = (512, 424)
WALL_Z_M = -1.2
MARK = np.array([0, 0, -0.1])  # under the ankles, so that the face is where the cameras focus
PAPER = 226.0  # sRGB, before each camera's own gain
GAINS = {"bottom": np.array([0.98, 0.97, 0.95]), "top": np.ones(3)}
COLOUR_GAIN = np.array([1.03, 0.99, 0.93])  # the depth sensor's colour camera is warmer

_COLOUR_FROM_DEPTH_M = (-0.052, 0, 0)
_FACES = np.array([0, 1.65, 0])  # the middle of where they can be


def _aimed(centre: tuple[float, float, float], at: Floats, roll_deg: float) -> dict[str, Any]:
    ahead = unit(at - centre)
    right = unit(np.cross(ahead, [0, 1, 0]))
    roll = Rotation.from_euler("z", roll_deg, degrees=True).as_matrix()
    rotation = roll @ np.array([right, np.cross(ahead, right), ahead])
    return {"rotation": rotation, "translation": -rotation @ centre}


def _pinhole(focal: float, cx: float, cy: float) -> Floats:
    return np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1.0]])


# In the room's frame. No two real cameras are alike or quite straight, so these are not either.
_CAMERAS = {
    "bottom": Camera(
        "bottom",
        FULL_SIZE,
        _pinhole(12760, 1745, 2570),
        np.array([0.12, 0.05, 2e-4, -1e-4, 0]),
        **_aimed((0.003, 1.5, 2.0), _FACES, roll_deg=0.3),
        orientation=8,
    ),
    "top": Camera(
        "top",
        FULL_SIZE,
        _pinhole(12810, 1702, 2607),
        np.array([0.10, -0.03, -1e-4, 2e-4, 0]),
        **_aimed((-0.002, 1.75, 2.0), _FACES, roll_deg=-0.4),
        orientation=6,
    ),
}
DEPTH_CAMERA = Camera(
    "depth",
    DEPTH_SIZE,
    _pinhole(364.2, 257.8, 209.4),
    np.zeros(5),
    **_aimed((0, 1.03, 1.9), np.array([0, 1.0, 0]), roll_deg=0.5),
)
COLOUR_CAMERA = Camera(
    "colour",
    (1920, 1080),
    _pinhole(1081.4, 959.5, 539.5),
    np.zeros(5),
    DEPTH_CAMERA.rotation,
    DEPTH_CAMERA.translation + _COLOUR_FROM_DEPTH_M,
)


def _lens_of(camera: Camera) -> tuple[float, float, float, float]:
    (fx, _, cx), (_, fy, cy), _ = camera.matrix.tolist()
    return fx, fy, cx, cy


DEPTH_INTRINSICS = Intrinsics(*_lens_of(DEPTH_CAMERA))
COLOUR_REGISTRATION = ColourRegistration(
    *COLOUR_CAMERA.size, *_lens_of(COLOUR_CAMERA), np.eye(3).tolist(), _COLOUR_FROM_DEPTH_M
)


def room_camera(name: str, reduction: int) -> Camera:
    size = (FULL_SIZE[0] // reduction, FULL_SIZE[1] // reduction)
    return _CAMERAS[name].cropped(0, 0, size, reduction)


def turned(camera: Camera, sideways_deg: float, down_deg: float) -> Camera:
    turn = Rotation.from_euler("yx", [sideways_deg, down_deg], degrees=True).as_matrix()
    return replace(camera, rotation=turn @ camera.rotation, translation=turn @ camera.translation)


def true_calibration(reduction: int = 2) -> Calibration:
    """What a flawless calibration of this booth would find."""
    from boothkit.photos import Photo, decode_depth
    from calibration.backdrop import Backdrop
    from drivers.simulated.darkroom import developed

    cameras = [room_camera(name, reduction) for name in sorted(_CAMERAS)]
    room_from_booth = cameras[0].rotation.T @ OPENCV_FROM_BOOTH
    floor = Floor(OPENCV_FROM_BOOTH @ DEPTH_CAMERA.rotation[:, 1], float(DEPTH_CAMERA.centre[1]))
    background = decode_depth(developed(EMPTY_BOOTH, "depth", reduction), "the empty booth")
    colour = ColourCamera.registered(
        COLOUR_CAMERA.size,
        _lens_of(COLOUR_CAMERA),
        np.eye(3),
        np.array(_COLOUR_FROM_DEPTH_M),
        Photo.parse(developed(EMPTY_BOOTH, "colour", reduction), "the empty booth"),
    )
    x, y, z = (OPENCV_FROM_BOOTH @ DEPTH_CAMERA.to_camera(MARK)).tolist()
    return Calibration(
        cameras=tuple(
            replace(
                camera,
                rotation=camera.rotation @ room_from_booth,
                translation=camera.to_camera(cameras[0].centre),
            )
            for camera in cameras
        ),
        depth=DepthSensor(*_lens_of(DEPTH_CAMERA), background, floor, colour, (x, y, z)),
        whites={name: PAPER * gain for name, gain in GAINS.items()},
        rms_px=0.0,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        backdrops={
            name: Backdrop.of(Photo.parse(developed(EMPTY_BOOTH, name, reduction), name))
            for name in _CAMERAS
        },
    )


def simulated_config(stage: Path, reduction: int = 2) -> dict[str, Any]:
    """The device tables of a config for this booth, controlled through the folder `stage`."""
    device = {"driver": "simulated", "stage": str(stage)}
    return {
        "cameras": {name: {**device, "reduction": reduction} for name in _CAMERAS},
        "depth": dict(device),
        "triggers": {"pedal": dict(device)},
    }
