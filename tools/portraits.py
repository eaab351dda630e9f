"""Front and profile photographs, rendered from a head, for `adapt` to be measured on."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from boothkit.photos import Photo, encode_jpeg
from calibration.camera import Camera
from fitting.render.mesh import Mesh
from fitting.render.scene import render
from fitting.render.view import orbit

SIZE = (900, 1200)
BACKDROPS = ("white", "dark", "beige", "blue", "room")


@dataclass(frozen=True, eq=False)
class Portrait:
    photo: Photo
    camera: Camera


def portrait(
    meshes: Sequence[Mesh],
    eyes: Floats,
    yaw_deg: float,
    backdrop: str = "white",
) -> Portrait:
    """Of a head that faces +Z with its `eyes` (3,) there: lit, with noise, as a JPEG."""
    target = eyes - [0, 0.04, 0.07]
    camera = orbit(target, 0.5, SIZE, yaw_deg=yaw_deg, distance_m=1.5)
    pixels = render(meshes, camera, background=_backdrop(backdrop), samples=1, shading=0.5)
    noise = np.random.default_rng(0).standard_normal(pixels.shape, np.float32)
    pixels = (cv2.GaussianBlur(pixels, (0, 0), 0.6) + 2 * noise).clip(0, 255).astype(np.uint8)
    return Portrait(Photo.parse(encode_jpeg(pixels), f"the view from {yaw_deg} degrees"), camera)


def _backdrop(kind: str) -> Pixels:
    """A wall that is lit unevenly, or a room of furniture that is a little out of focus."""
    walls = {"white": (235, 235, 232), "dark": (52, 54, 60), "blue": (90, 130, 180)}
    light = np.linspace(1, 0.8, SIZE[0])[:, None] * np.linspace(1, 0.9, SIZE[1])[:, None, None]
    picture = (light * walls.get(kind, (222, 204, 176))).astype(np.uint8)
    rng = np.random.default_rng(1)
    for _ in range(45 if kind == "room" else 0):
        corner, size = rng.integers(-100, SIZE), rng.integers(15, 320, 2)
        colour = (rng.uniform(40, 220) + rng.normal(0, 22, 3)).clip(0, 255)
        cv2.rectangle(picture, corner.tolist(), (corner + size).tolist(), colour.tolist(), -1)
    return cv2.GaussianBlur(picture, (0, 0), 2)
