"""The Kinect v2 through libfreenect2."""

import ctypes
import os
from typing import Any, Literal

import numpy as np
from pydantic import Field

from boothkit.arrays import DepthMap, Floats, Pixels
from boothkit.errors import MissingExtraError
from drivers import usb
from drivers.base import Found
from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.kinect.lens import Lens
from drivers.kinect.sensor import RECONNECT, Kinect
from drivers.streaming import ColourHandover, StreamSettings, to_millimetres

USB_IDS = ("045e:02c4", "045e:02d8")

# Each optional pipeline's C++ class, which libfreenect2 exports only if it was built with it.
_PIPELINE_CLASSES = {
    "cl": "OpenCLPacketPipeline",
    "cuda": "CudaPacketPipeline",
    "gl": "OpenGLPacketPipeline",
}
# The scales of the factory polynomial's arguments and of its value.
_DEPTH_Q, _COLOUR_Q = 0.01, 0.002199


class FreenectSettings(StreamSettings):
    pipeline: Literal["cpu", "cl", "cuda", "gl"] = Field(
        default="cpu",
        description="What decodes depth: cpu, cl (OpenCL), cuda, or gl, which needs a display.",
    )


class FreenectSensor(Kinect):
    """A Kinect v2 on Linux, through libfreenect2."""

    settings: FreenectSettings
    low_rate_remedy = 'Set pipeline = "cl" or "cuda", or give it a USB 3 controller of its own.'

    @classmethod
    def require(cls) -> None:
        try:
            import_extra("freenect2", "freenect2")
        except MissingExtraError as error:
            if "libfreenect2.so" in error.cause:  # the binding is installed
                raise MissingExtraError(
                    f"libfreenect2 cannot be found ({error.__cause__}).",
                    "Install it under /usr/local and run `sudo ldconfig`, as in docs/install.md.",
                ) from error
            raise MissingExtraError(
                error.cause, f"Build libfreenect2 first, as in docs/install.md. {error.remedy}"
            ) from error

    @classmethod
    def discover(cls) -> list[Found]:
        slow = f"The Kinect is on a USB 2 link. {RECONNECT}"
        return [
            Found("Kinect v2", {}, "" if device.superspeed else slow)
            for device in usb.attached()
            if device.id in USB_IDS
        ]

    def _connect(self) -> None:
        self._library = library = import_extra("freenect2", "freenect2")
        self._colours = ColourHandover()
        _choose_pipeline(library, self.settings.pipeline)
        # The binding lists USB devices once, when it makes this; a replugged Kinect needs another.
        self.cleanup.callback(setattr, library, "_FREENECT2_SINGLETON", None)
        try:
            self._device = library.Device()
        except library.NoDeviceError:
            raise TemporaryFault(
                "No Kinect v2 can be opened.", f"{RECONNECT} The udev rules must be installed."
            ) from None
        self.cleanup.callback(self._device.close)
        self._device.start()
        self.cleanup.callback(self._device.stop)

    def _next_frame(self) -> DepthMap | None:
        # Colour and infrared share the queue, and must be taken too or it refuses new frames.
        try:
            kind, frame = self._device.get_next_frame(timeout=0.1)
        except self._library.NoFrameReceivedError:
            return None
        if frame.status:  # it could not be decoded
            return None
        if kind is self._library.FrameType.Color:
            self._colours.offer(lambda: self._unmirrored(frame.to_array(), frame.format.name))
        if kind is not self._library.FrameType.Depth:
            return None
        return to_millimetres(frame.to_array())

    def _lens(self) -> Lens:
        ir = self._device.ir_camera_params
        return Lens(ir.fx, ir.fy, ir.cx, ir.cy, ir.k1, ir.k2, ir.k3, ir.p1, ir.p2)

    def _next_colour(self, timeout_s: float) -> Pixels | None:
        return self._colours.take(timeout_s)

    def _colour_pixels(self, lens: Lens, x: Floats, y: Floats, depth_mm: Floats) -> Floats:
        """The factory's mapping: a cubic in the undistorted depth pixel, plus disparity."""
        colour = self._device.color_camera_params
        u, v = _DEPTH_Q * lens.fx * x, _DEPTH_Q * lens.fy * y
        powers = [(i, j) for i in range(4) for j in range(4 - i)]
        across, down = (
            sum(getattr(colour, f"m{axis}_x{i}y{j}") * u**i * v**j for i, j in powers) / _COLOUR_Q
            for axis in "xy"
        )
        disparity = colour.fx * colour.shift_m * (1 / depth_mm - 1 / np.float64(colour.shift_d))
        return np.column_stack([across + disparity + colour.cx, down + colour.cy])

    def _remedy(self) -> str:
        """The binding hides that transfers could not be submitted: frames just never come."""
        return usb.usbfs_advice() or RECONNECT

    def _mode(self) -> str:
        return f"Kinect v2, {self.settings.pipeline} pipeline"


def _choose_pipeline(library: Any, name: str) -> None:
    """Asked for one that it lacks, libfreenect2 takes OpenGL, which exits with no display."""
    if cpp_class := _PIPELINE_CLASSES.get(name):
        vtable = f"_ZTVN12libfreenect2{len(cpp_class)}{cpp_class}E"
        if not hasattr(ctypes.CDLL(library._freenect2.__file__), vtable):
            raise PermanentFault(
                f"libfreenect2 was built without the {name} pipeline.",
                'Set pipeline = "cpu", or build it again as in docs/install.md.',
            )
    if name == "gl" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise PermanentFault(
            "The gl pipeline needs a display, and there is none.",
            'Set pipeline = "cpu", "cl" or "cuda".',
        )
    os.environ["LIBFREENECT2_PIPELINE"] = name  # the binding has no other way to choose
