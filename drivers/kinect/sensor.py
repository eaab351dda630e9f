"""What both Kinect drivers share: mirrored frames, and a factory mapping from depth to colour."""

from abc import abstractmethod

import numpy as np

from boothkit.arrays import DepthMap, Floats, Pixels
from drivers.base import ColourRegistration
from drivers.kinect.lens import Lens, Rectifier
from drivers.streaming import StreamingSensor

RECONNECT = "Check its mains adapter, and plug it straight into a USB 3 port (not an ASMedia one)."
COLOUR_SIZE = (1920, 1080)

_NOMINAL_COLOUR_FOCAL_PX = 1081.0
_WORST_REGISTRATION_PX = 10.0  # a real unit's mapping is within about 1 px of a pinhole's


class Kinect(StreamingSensor):
    product = "Kinect"

    @abstractmethod
    def _lens(self) -> Lens: ...

    @abstractmethod
    def _colour_pixels(self, lens: Lens, x: Floats, y: Floats, depth_mm: Floats) -> Floats:
        """Mirrored colour pixels (n, 2) of the points on the mirrored view's rays (x, y, 1)."""

    def _read_optics(self) -> bool:
        if not (lens := self._lens()).plausible:
            return False
        if self.settings.colour:
            self.colour_registration = self._resect_colour_camera(lens)
            if self.colour_registration is None:
                return False
        self._rectify = Rectifier(lens)
        self.intrinsics = self._rectify.intrinsics
        return True

    def _rectified(self, frame: DepthMap) -> DepthMap:
        return self._rectify(frame)

    def _remedy(self) -> str:
        return RECONNECT

    def _resect_colour_camera(self, lens: Lens) -> ColourRegistration | None:
        """The pinhole camera nearest to the factory's mapping, over where a guest can stand.

        Neither library gives the colour camera's pose, only where it sees a depth reading.
        """
        import cv2  # which validating a config is spared

        grid = np.meshgrid(np.linspace(-0.5, 0.5, 7), np.linspace(-0.45, 0.45, 7), [1.5, 2, 3])
        x, y, z = (axis.ravel() for axis in grid)
        with np.errstate(all="ignore"):  # parameters are zeros until the sensor has sent them
            mirrored = self._colour_pixels(lens, x, y, 1000 * z)
        seen = np.isfinite(mirrored).all(axis=1)
        if seen.mean() < 0.5:
            return None
        width, height = COLOUR_SIZE
        points = np.column_stack([-x * z, y * z, z])[seen].astype(np.float32)
        pixels = (mirrored[seen] * [-1, 1] + [width - 1, 0]).astype(np.float32)
        focal = _NOMINAL_COLOUR_FOCAL_PX
        guess = np.array([[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
        pinhole = (
            cv2.CALIB_ZERO_TANGENT_DIST | cv2.CALIB_FIX_K1 | cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3
        )
        flags = cv2.CALIB_USE_INTRINSIC_GUESS | pinhole
        rms_px, matrix, _, [turn], [shift] = cv2.calibrateCamera(
            [points], [pixels], COLOUR_SIZE, guess, np.zeros(5), flags=flags
        )
        if not rms_px < _WORST_REGISTRATION_PX:
            return None
        (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
        rotation = cv2.Rodrigues(turn)[0]
        return ColourRegistration(width, height, fx, fy, cx, cy, rotation, shift.ravel())

    @staticmethod
    def _unmirrored(frame: Pixels, channels: str) -> Pixels:
        """A copy in RGB of a mirrored frame (height, width, 4) whose order is such as "BGRX"."""
        return frame[:, ::-1, [channels.index(channel) for channel in "RGB"]]
