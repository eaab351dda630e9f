"""What one camera saw of the guest."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from boothkit.photos import Box, Photo, Size
from calibration.camera import Camera
from fitting.vision.faces import find_faces, find_landmarks
from fitting.vision.networks import Networks, Patch

_OVERVIEW_SIDE = 400  # pixels, at least, across the picture's short side
_ENOUGH_FACE_PATCH = 1400  # pixels: the head texture could not hold much more
_HEAD_MARGIN = 1.35  # a face's patch, grown to take in hair and neck


@dataclass(frozen=True, eq=False)
class Picture:
    """Pixels, and the camera whose whole picture they are."""

    pixels: Pixels
    camera: Camera


@dataclass(frozen=True, eq=False)
class Face:
    """The largest face in a photograph."""

    crop: Picture  # the whole head and neck, in as much detail as is useful
    landmarks: Floats  # (478, 2) pixels of the crop
    landmark_depths: Floats  # (468,) the network's guess from this one picture, in those pixels

    @cached_property
    def grey(self) -> Pixels:
        return cv2.cvtColor(self.crop.pixels, cv2.COLOR_RGB2GRAY)


@dataclass(frozen=True, eq=False)
class View:
    camera: Camera  # of the full-size photograph
    overview: Picture  # all of it, small
    face_patches: list[Patch]  # in the overview, largest first
    face: Face | None

    def full_size(self, crop_pixels: Floats) -> Floats:
        """Pixels (n, 2) of the face's crop as pixels of the photograph."""
        assert self.face is not None
        affine = self.camera.matrix @ np.linalg.inv(self.face.crop.camera.matrix)
        return crop_pixels @ affine[:2, :2].T + affine[:2, 2]


def look(networks: Networks, photo: Photo, camera: Camera) -> View:
    """Find the face in a small decoding, then decode the head alone in detail."""
    coarse = _reduction(min(photo.size) / _OVERVIEW_SIDE)
    overview = _decode(photo, camera, coarse, None)
    patches = find_faces(networks, overview.pixels)
    if not patches:
        return View(camera, overview, patches, None)
    patch = patches[0].moved(np.zeros(2), coarse)
    fine, box = _reduction(patch.side / _ENOUGH_FACE_PATCH), _head_box(patch, photo.size)
    crop = _decode(photo, camera, fine, box)
    patch = patch.moved(np.array(box[:2]) / fine, 1 / fine)
    return View(
        camera, overview, patches, Face(crop, *find_landmarks(networks, crop.pixels, patch))
    )


def _reduction(surplus: float) -> int:
    return max(factor for factor in (1, 2, 4, 8) if factor <= max(surplus, 1))


def _head_box(face: Patch, size: Size) -> Box:
    reach = face.side * _HEAD_MARGIN / 2 * np.array([0.85, 1])
    low, high = (np.clip(face.centre + sign * reach, 0, size) // 8 * 8 for sign in (-1, 1))
    return int(low[0]), int(low[1]), int(high[0]), int(high[1])


def _decode(photo: Photo, camera: Camera, reduction: int, box: Box | None) -> Picture:
    pixels = photo.decode(reduction, box)
    left, top = box[:2] if box else (0, 0)
    return Picture(pixels, camera.cropped(left, top, (pixels.shape[1], len(pixels)), reduction))
