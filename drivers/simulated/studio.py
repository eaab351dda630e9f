"""Rendering a scene as the files that real devices would give."""

import zlib
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from boothkit.arrays import DepthMap, Floats, Pixels
from boothkit.photos import encode_depth, encode_jpeg
from boothkit.snapshots import DEPTH_COLOUR_FILE, DEPTH_FILE
from calibration.camera import Camera
from drivers import jpeg
from drivers.simulated import room
from drivers.simulated.booth import (
    COLOUR_CAMERA,
    COLOUR_GAIN,
    DEPTH_CAMERA,
    GAINS,
    room_camera,
    turned,
)
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import Scene

_STORED = {6: cv2.ROTATE_90_COUNTERCLOCKWISE, 8: cv2.ROTATE_90_CLOCKWISE}
_GAMMA = 2.2
_MARK_DISTANCE_MM = 2000


def write_snapshot(scene: Scene, folder: Path, reduction: int = 2) -> None:
    """Write a scene as a folder that `capturectl fit` and the replay drivers read."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in GAINS:
        (folder / f"{name}.jpg").write_bytes(developed(scene, name, reduction))
    (folder / DEPTH_FILE).write_bytes(developed(scene, "depth", reduction))
    (folder / DEPTH_COLOUR_FILE).write_bytes(developed(scene, "colour", reduction))


def expose(scene: Scene, view: str, reduction: int) -> bytes:
    """A camera's JPEG, or the depth sensor's "depth" PNG or "colour" JPEG. It is repeatable."""
    random = np.random.default_rng(zlib.crc32(f"{view} {scene.model_dump_json()}".encode()))
    if view == "depth":
        return encode_depth(_depth(scene, random))
    if view == "colour":
        picture = room.surroundings(COLOUR_CAMERA)
        _draw(picture, COLOUR_CAMERA, scene)
        return encode_jpeg(cv2.transform(picture, np.diag(COLOUR_GAIN)))
    if scene.swapped:
        view = "top" if view == "bottom" else "bottom"
    camera, sway_m = room_camera(view, reduction), 0.0
    if view == "top":
        camera, sway_m = turned(camera, scene.bumped_deg, scene.sagged_deg), scene.sway_mm / 1000
    picture = _wall(view, reduction, scene.bumped_deg, scene.sagged_deg).copy()
    _draw(picture, camera, scene, sway_m)
    stored = cv2.rotate(_sensed(picture, camera, scene, random), _STORED[camera.orientation])
    return jpeg.with_orientation(encode_jpeg(stored, quality=92), camera.orientation)


def _draw(picture: Pixels, camera: Camera, scene: Scene, sway_m: float = 0) -> None:
    if scene.guests:
        from drivers.simulated.guest import draw_guests  # fitting, which a board has no need of

        draw_guests(picture, camera, scene.guests, sway_m)
    if scene.board:
        room.draw_board(picture, camera, scene.board)


@lru_cache(maxsize=2)
def _wall(view: str, reduction: int, bumped_deg: float, sagged_deg: float) -> Pixels:
    camera = room_camera(view, reduction)
    return room.wall(turned(camera, bumped_deg, sagged_deg) if view == "top" else camera)


def _sensed(picture: Pixels, camera: Camera, scene: Scene, random: np.random.Generator) -> Pixels:
    if scene.blur_mm:
        sigma_px = scene.blur_mm * camera.focal_px / _MARK_DISTANCE_MM
        picture = cv2.GaussianBlur(picture, (0, 0), sigma_px)
    gains = GAINS[camera.name] * 2 ** (scene.exposure_stops / _GAMMA)
    noise = random.integers(0, 4, picture.shape, np.uint8)
    return cv2.addWeighted(cv2.transform(picture, np.diag(gains)), 1, noise, 1, -1.5)


def _depth(scene: Scene, random: np.random.Generator) -> DepthMap:
    metres = room.room_depth(DEPTH_CAMERA, scene.board)
    if scene.guests:
        from drivers.simulated.guest import guest_depth

        metres = np.minimum(metres, guest_depth(DEPTH_CAMERA, scene.guests))
    return _time_of_flight(metres, random)


def _time_of_flight(metres: Floats, random: np.random.Generator) -> DepthMap:
    """With noise that grows with distance, flying pixels at edges, and dropouts in the corners."""
    mixed = cv2.blur(metres, (3, 3))
    flying = (np.abs(mixed - metres) > 0.05) & (random.random(metres.shape) < 0.15)
    noise = random.normal(0, 0.0008 + 0.0003 * metres**2)
    rows, columns = np.indices(metres.shape) / np.reshape(metres.shape, (2, 1, 1)) - 0.5
    lit = np.hypot(rows, columns) + random.normal(0, 0.015, metres.shape) < 0.64
    return ((np.where(flying, mixed, metres) + noise) * lit * 1000).round().astype(np.uint16)
