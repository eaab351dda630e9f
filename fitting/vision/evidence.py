"""What every source ends in, and every part is built from.

It is all in true colour, and in the rig's frame with the fitted head upright.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, unit
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.vision.matte import Matte, find_matte
from fitting.vision.networks import Networks, Patch
from fitting.vision.view import Picture

BUST_M = 0.64  # the side of a square that holds the tallest hat, and hair down to the chest
SAME_SIDE = np.cos(np.radians(12))  # views closer than this show the same skin
_BUST_DROP_M = 0.06  # of its middle, below the eyes
_LARGEST_BUST_PX = 1300
_MIRROR = np.diag([-1.0, 1, 1])


@dataclass(frozen=True, eq=False)
class PosedView:
    """A picture of the head."""

    pixels: Pixels
    camera: Camera
    matte: Matte
    landmarks: Floats | None  # (478, 2) pixels; None where the face is not seen from the front
    needs_warp: bool = False  # the head's own landmarks project only roughly onto those

    @property
    def px_per_m(self) -> float:
        """At the eyes."""
        return float(self.camera.focal_px / self.camera.to_camera(load_anatomy().eye_level)[2])

    def colours(self, pixels: Floats) -> Floats:
        """(..., 3) at `pixels` (..., 2)."""
        found = sample(self.pixels, pixels.reshape(-1, 2))
        return found.reshape(*pixels.shape[:-1], 3).astype(np.float32)

    def with_matte_of(self, other: "PosedView") -> "PosedView":
        """`other` is another crop of the same photograph."""
        return replace(self, matte=other.matte.recropped(other.camera, self.camera))

    def mirrored(self) -> "PosedView":
        """What the other side would look like if the head were symmetrical."""
        camera, matrix = self.camera, self.camera.matrix.copy()
        matrix[0, 2] = camera.size[0] - 1 - matrix[0, 2]
        flipped = replace(
            camera,
            matrix=matrix,
            distortion=camera.distortion * [1, 1, 1, -1, 1],
            rotation=_MIRROR @ camera.rotation @ _MIRROR,
            translation=_MIRROR @ camera.translation,
        )
        matte = self.matte.mirrored(camera.size[0])
        return PosedView(cv2.flip(self.pixels, 1), flipped, matte, None)


@dataclass(frozen=True, eq=False)
class Evidence:
    views: Sequence[PosedView] = ()  # none if the source has no colours
    overviews: Sequence[Picture] = ()  # wider ones, which show the chest
    surface: Cloud | None = None  # points on the head, and on whatever it wears
    eyes_open: bool = True
    busts: Sequence[PosedView] = ()  # of all the hair, if `views` are cropped closer than that
    partners: Sequence[PosedView] = ()  # unparsed busts from close beside one, only for stereo
    behind: Sequence[PosedView] = ()  # busts from a second shot, with the back turned
    hair_surface: Cloud | None = None  # points all over the hair, if stereo need not find them

    def covered(self, points: Floats, *, behind: bool = False) -> Floats:
        """(n,) from 0 to 1: hair, a beard or headwear is in front of `points` (n, 3)."""
        hidden = np.zeros(len(points), np.float32)
        for view in self.behind if behind else self.busts or self.views:
            matte, pixels = view.matte, view.camera.project(points)
            if matte.beard is not None and view.camera.rotation[2, 2] * (1 if behind else -1) > 0.7:
                within = (abs(pixels - matte.patch.centre) < matte.patch.side / 2).all(axis=1)
                found = matte.covered(pixels, 2) + matte.read(matte.beard, pixels)
                hidden = np.maximum(hidden, np.minimum(found, 1) * within)
        return hidden


def frame_bust(
    networks: Networks | None,
    picture: Picture,
    plate: Pixels | None = None,
    eyes: Floats | None = None,
) -> PosedView:
    """The head and shoulders, cut from a `picture` and given a matte if there are `networks`.

    `plate` is the same picture with nobody in it, at any size. `eyes` (3,) is about where the head
    is, if the camera is not in the rig's frame.
    """
    camera = picture.camera
    eyes = load_anatomy().centre if eyes is None else eyes
    side = float(BUST_M * camera.focal_px / camera.to_camera(eyes)[2])
    middle = camera.project(eyes - [0, _BUST_DROP_M, 0])
    ends = (middle + np.array([[-side], [side]]) / 2).clip(0, camera.size).astype(int)
    (left, top), (width, height) = ends[0].tolist(), np.diff(ends, axis=0)[0].tolist()
    reduction = int(side // _LARGEST_BUST_PX) + 1
    size = (width // reduction, height // reduction)

    def cut(pixels: Pixels) -> Pixels:
        window = pixels[top : top + size[1] * reduction, left : left + size[0] * reduction]
        return cv2.resize(window, size, interpolation=cv2.INTER_AREA)

    patch = Patch(middle, side).moved(np.array([left, top]) / reduction, 1 / reduction)
    pixels = cut(picture.pixels)
    cropped = camera.cropped(left, top, size, reduction)
    if networks is None:
        return PosedView(pixels, cropped, Matte(patch, np.ones((1, 1), np.float32)), None)
    empty = None if plate is None else cut(cv2.resize(plate, camera.size))
    return PosedView(pixels, cropped, find_matte(networks, pixels, patch, empty), None)


def most_frontal(views: Sequence[PosedView], head_centre: Floats) -> PosedView:
    return max(views, key=lambda view: unit(view.camera.centre - head_centre)[2])
