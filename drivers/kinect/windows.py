"""The Kinect v2 through Microsoft's runtime, by pykinect2's mended fork, pykinect2024."""

import sys
import time
from typing import Any

import numpy as np

from boothkit.arrays import DepthMap, Floats, Pixels
from drivers.extras import import_extra
from drivers.faults import PermanentFault
from drivers.kinect.lens import HEIGHT, WIDTH, Lens
from drivers.kinect.sensor import COLOUR_SIZE, Kinect

_POLL_S = 0.01  # a third of a frame


class PyKinectSensor(Kinect):
    """A Kinect v2 on Windows, through the Kinect for Windows runtime."""

    @classmethod
    def require(cls) -> None:
        if sys.platform != "win32":
            raise PermanentFault(
                "pykinect2 runs only on Windows.",
                "Use the freenect2 driver, or run `capturectl bridge depth pykinect2` there.",
            )
        _library()

    def _connect(self) -> None:
        library = _library()
        colour = library.FrameSourceTypes_Color if self.settings.colour else 0
        try:
            self._runtime = library.PyKinectRuntime(library.FrameSourceTypes_Depth | colour)
        except FileNotFoundError as error:
            raise PermanentFault(
                "Kinect20.dll is missing.", "Install the Kinect for Windows Runtime 2.0."
            ) from error
        self.cleanup.callback(self._runtime.close)

    def _next_frame(self) -> DepthMap | None:
        # `has_new_depth_frame` compares wall-clock times, so it would stall when the clock is
        # set back. The stream tells new frames from repeats by their content.
        time.sleep(_POLL_S)
        frame = self._runtime.get_last_depth_frame()
        return None if frame is None else frame.reshape(HEIGHT, WIDTH)

    def _lens(self) -> Lens:
        ir = self._runtime._mapper.GetDepthCameraIntrinsics()
        return Lens(
            ir.FocalLengthX,
            ir.FocalLengthY,
            ir.PrincipalPointX,
            ir.PrincipalPointY,
            ir.RadialDistortionSecondOrder,
            ir.RadialDistortionFourthOrder,
            ir.RadialDistortionSixthOrder,
        )

    def _next_colour(self, timeout_s: float) -> Pixels | None:
        deadline = time.monotonic() + timeout_s
        before = self._runtime.get_last_color_frame()
        while time.monotonic() < deadline:
            time.sleep(_POLL_S)
            if not np.array_equal(frame := self._runtime.get_last_color_frame(), before):
                return self._unmirrored(frame.reshape(*COLOUR_SIZE[::-1], 4), "BGRA")
        return None

    def _colour_pixels(self, lens: Lens, x: Floats, y: Floats, depth_mm: Floats) -> Floats:
        depth_point = _library().PyKinect2024._DepthSpacePoint
        mapped = [
            self._runtime._mapper.MapDepthPointToColorSpace(depth_point(column, row), round(depth))
            for column, row, depth in zip(*lens.distort(x, y), depth_mm.tolist(), strict=True)
        ]
        return np.array([(point.x, point.y) for point in mapped])


def _library() -> Any:
    return import_extra("pykinect2024.PyKinectRuntime", "pykinect2")
