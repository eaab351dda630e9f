"""What one camera saw of the guest."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from boothkit.photos import Box, Photo, Size
from calibration.camera import Camera
from fitting.vision.faces import find_faces, find_landmarks
from fitting.vision.networks import Networks, Patch

# Pixels, at least: across the picture's short side, and across a face's patch.
_OVERVIEW_SIDE, _WORKING_SIDE = 400, 1500
_WIDE_PATCH, _WORKING_PATCH, _TEXTURE_PATCH = 190, 500, 1100
_HEAD_MARGIN = 1.45  # a face's patch, grown to take in hair and neck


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
    photo: Photo
    camera: Camera  # of the full-size photograph
    overview: Picture  # all of it, small
    face_patches: list[Patch]  # in the overview, largest first
    face: Face | None
    wide: Picture | None = None  # all of it, at one or two pixels a millimetre on the face

    def full_size(self, crop_pixels: Floats) -> Floats:
        """Pixels (n, 2) of the face's crop as pixels of the photograph."""
        assert self.face is not None
        return convert_pixels(crop_pixels, self.face.crop.camera, self.camera)

    def seeing(self, place: Floats) -> Picture:
        """All of the photograph, at one or two pixels a millimetre at a `place` (3,)."""
        per_mm = self.camera.focal_px / self.camera.to_camera(place)[2] / 1000
        return _picture(self.photo.decode, self.camera, _reduction(per_mm), None)

    @property
    def close_up_gain(self) -> float:
        """How much finer than the face's crop a texture could use the photograph."""
        assert self.face is not None
        reached = round(self.camera.focal_px / self.face.crop.camera.focal_px)
        return reached / _reduction(self._face_patch.side / _TEXTURE_PATCH)

    @property
    def _face_patch(self) -> Patch:
        """In the full-size photograph."""
        zoom = self.camera.focal_px / self.overview.camera.focal_px
        return self.face_patches[0].moved(np.zeros(2), zoom)

    def close_up(self) -> Face:
        """The face in all the detail that a texture can hold, decoding again if there is more."""
        assert self.face is not None
        face, patch, gain = self.face, self._face_patch, self.close_up_gain
        if gain <= 1:
            return face
        reduction, box = _reduction(patch.side / _TEXTURE_PATCH), _head_box(patch, self.photo.size)
        crop = _picture(self.photo.decode, self.camera, reduction, box)
        landmarks = convert_pixels(face.landmarks, face.crop.camera, crop.camera)
        return Face(crop, landmarks, face.landmark_depths * gain)


def look(networks: Networks, photo: Photo, camera: Camera) -> View:
    """Find the face, decoding no more finely than landmarks and stereo need."""
    working = _reduction(min(photo.size) / _WORKING_SIDE)
    coarse, decode = _reduction(min(photo.size) / _OVERVIEW_SIDE), photo.decoder(working)
    overview = _picture(decode, camera, coarse, None)
    patches = find_faces(networks, overview.pixels)
    if not patches:
        return View(photo, camera, overview, patches, None)
    patch = patches[0].moved(np.zeros(2), coarse)
    fine, box = _reduction(patch.side / _WORKING_PATCH), _head_box(patch, photo.size)
    crop = _picture(decode if fine >= working else photo.decode, camera, fine, box)
    wide = _picture(decode, camera, max(_reduction(patch.side / _WIDE_PATCH), working), None)
    patch = patch.moved(np.array(box[:2]) / fine, 1 / fine)
    face = Face(crop, *find_landmarks(networks, crop.pixels, patch))
    return View(photo, camera, overview, patches, face, wide)


def convert_pixels(pixels: Floats, source: Camera, target: Camera) -> Floats:
    """Pixels (n, 2) of one crop of a photograph as pixels of another."""
    affine = target.matrix @ np.linalg.inv(source.matrix)
    return pixels @ affine[:2, :2].T + affine[:2, 2]


def _reduction(surplus: float) -> int:
    return max(factor for factor in (1, 2, 4, 8) if factor <= max(surplus, 1))


def _head_box(face: Patch, size: Size) -> Box:
    reach = face.side * _HEAD_MARGIN / 2 * np.array([0.85, 1])
    low, high = (np.clip(face.centre + sign * reach, 0, size) // 8 * 8 for sign in (-1, 1))
    return int(low[0]), int(low[1]), int(high[0]), int(high[1])


def _picture(
    decode: Callable[[int, Box | None], Pixels], camera: Camera, reduction: int, box: Box | None
) -> Picture:
    pixels = decode(reduction, box)
    left, top = box[:2] if box else (0, 0)
    return Picture(pixels, camera.cropped(left, top, (pixels.shape[1], len(pixels)), reduction))
