"""The empty booth as a camera saw it at calibration: a clean plate, and a witness to turning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Mask, Pixels, dot, unit
from boothkit.photos import Photo, Size, encode_jpeg
from calibration.camera import Camera

_LONGER_SIDE_PX = 648
_PLATE_SIDE_PX = 2600  # half of an 18 MP frame
_PATCH = (21, 21)
_MOST_MARKS, _LEAST_MARKS = 40, 6
_LEAST_CORNERNESS = 1e-4  # well above sensor noise on a plain wall
_LEAST_LIKENESS = 0.9
_TOLERANCE_PX = 0.7
_REACH_PX = 80  # about three degrees at 55 mm


@dataclass(frozen=True, eq=False)
class Backdrop:
    picture: Pixels  # small, grey and upright
    plate: Photo | None = None  # the same view in colour, upright, and larger

    @classmethod
    def of(cls, photo: Photo) -> Self:
        scale = min(1, _LONGER_SIDE_PX / max(photo.size))
        reduction = max(r for r in (1, 2, 4, 8) if r * scale <= 1)
        size = [round(side * scale) for side in photo.size]
        grey = photo.decode(reduction, grey=True)
        return cls(cv2.resize(grey, size, interpolation=cv2.INTER_AREA), plate_of(photo))

    def colours(self, size: Size) -> Pixels | None:
        """The camera's whole upright view of the empty booth at `size`, if it was kept."""
        if self.plate is None:
            return None
        reduction = max(r for r in (1, 2, 4, 8) if r == 1 or r * size[0] <= self.plate.size[0])
        pixels = self.plate.decode(reduction)
        method = cv2.INTER_AREA if pixels.shape[1] >= size[0] else cv2.INTER_LINEAR
        return cv2.resize(pixels, size, interpolation=method)

    @property
    def has_marks(self) -> bool:
        return len(self._marks) >= _LEAST_MARKS

    def turn(self, camera: Camera, picture: Pixels) -> Rotation | None:
        """How the backdrop has turned about the camera, in the booth's frame.

        `picture` is the camera's whole upright view at any size. None if too little is recognised.
        """
        if not self.has_marks:
            return None
        size = self.picture.shape[::-1]
        grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) if picture.ndim == 3 else picture
        before, after = self._track(cv2.resize(grey, size, interpolation=cv2.INTER_AREA))
        if len(before) < _LEAST_MARKS:
            return None
        small = camera.cropped(0, 0, size, camera.size[0] / size[0])
        then, now = small.rays(before), small.rays(after)
        turn = Rotation.align_vectors(now, then)[0]
        for _ in range(3):
            misses_px = np.linalg.norm(turn.apply(then) - now, axis=1) * small.focal_px
            turn = Rotation.align_vectors(now, then, 1 / (0.1 + misses_px) ** 2)[0]
        agreeing = (misses_px < _TOLERANCE_PX).sum()
        return turn if agreeing >= max(_LEAST_MARKS, 0.7 * len(before)) else None

    @cached_property
    def _marks(self) -> Floats:
        """(n, 2) pixels that can be told from their surroundings."""
        return _find_marks(self.picture, _MOST_MARKS, apart=11)

    def _track(self, grey: Pixels) -> tuple[Floats, Floats]:
        """The marks that no guest hides, and where they are now."""
        gain = np.median(self.picture[::8, ::8] / np.maximum(grey[::8, ::8], 1))
        grey = cv2.convertScaleAbs(grey, alpha=float(gain))
        guess = self._marks + _commonest_shift(self._marks, _find_marks(grey, 500, apart=5))
        moved, found, _ = cv2.calcOpticalFlowPyrLK(
            self.picture,
            grey,
            self._marks,
            guess.astype(np.float32),
            winSize=_PATCH,
            maxLevel=0,
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        moved = moved.reshape(-1, 2)
        same = (found.ravel() > 0) & _alike(self.picture, self._marks, grey, moved)
        return self._marks[same], moved[same]


def plate_of(photo: Photo) -> Photo:
    """An upright JPEG that is small enough for the calibration file, and has no metadata."""
    reduction = next(r for r in (1, 2, 4, 8) if r == 8 or max(photo.size) <= r * _PLATE_SIDE_PX)
    return Photo.parse(encode_jpeg(photo.decode(reduction), quality=92), photo.label)


def _find_marks(grey: Pixels, most: int, apart: int) -> Floats:
    """(n, 2) pixels, the most distinct first, each the best within `apart` pixels."""
    cornerness = cv2.cornerMinEigenVal(cv2.pyrDown(grey), 5)
    neighbourhood = np.ones((apart, apart), np.uint8)
    peaks = (cornerness == cv2.dilate(cornerness, neighbourhood)) & (cornerness > _LEAST_CORNERNESS)
    order = np.argsort(-cornerness[peaks])[:most]
    return 2 * np.argwhere(peaks)[order, ::-1].astype(np.float32)


def _commonest_shift(before: Floats, after: Floats) -> Floats:
    """(2,) pixels. Every pair of marks votes, and only the true pairs vote alike."""
    shifts = np.vstack([np.zeros((1, 2)), (after[:, None] - before).reshape(-1, 2)])
    shifts = shifts[np.abs(shifts).max(axis=1) < _REACH_PX]
    votes = KDTree(shifts).query_ball_point(shifts, 3, return_length=True)
    # Marks in a regular pattern tie, and then the least movement is the likeliest.
    rivals = shifts[votes >= 0.8 * votes.max()]
    return rivals[np.linalg.norm(rivals, axis=1).argmin()]


def _alike(first: Pixels, first_at: Floats, second: Pixels, second_at: Floats) -> Mask:
    def patches(picture: Pixels, centres: Floats) -> Floats:
        inside = centres.clip(0, np.array(picture.shape[::-1]) - 1).tolist()
        flat = np.array([cv2.getRectSubPix(picture, _PATCH, at).ravel() for at in inside], float)
        return unit(flat - flat.mean(axis=1, keepdims=True))

    return dot(patches(first, first_at), patches(second, second_at)) > _LEAST_LIKENESS
