"""The Kinect v2 through Microsoft's runtime, by pykinect2's mended fork, pykinect2024."""

import sys
import time
from typing import Any

from boothkit.arrays import DepthMap
from drivers.extras import import_extra
from drivers.faults import PermanentFault
from drivers.kinect.lens import HEIGHT, WIDTH, Lens
from drivers.kinect.stream import StreamingKinect

_POLL_S = 0.01  # a third of a frame


class PyKinectSensor(StreamingKinect):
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
        try:
            self._runtime = library.PyKinectRuntime(library.FrameSourceTypes_Depth)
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


def _library() -> Any:
    return import_extra("pykinect2024.PyKinectRuntime", "pykinect2")
