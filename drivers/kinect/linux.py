"""The Kinect v2 through libfreenect2."""

from pathlib import Path

import numpy as np

from boothkit.arrays import DepthMap
from boothkit.errors import MissingExtraError
from drivers.base import Found
from drivers.extras import import_extra
from drivers.faults import TemporaryFault
from drivers.kinect.lens import Lens
from drivers.kinect.stream import RECONNECT, StreamingKinect

USB_DEVICES = Path("/sys/bus/usb/devices")
USB_IDS = ("045e:02c4", "045e:02d8")
_USB_3_MBIT_S = 5000


class FreenectSensor(StreamingKinect):
    """A Kinect v2 on Linux, through libfreenect2."""

    @classmethod
    def require(cls) -> None:
        try:
            import_extra("freenect2", "freenect2")
        except MissingExtraError as error:
            raise MissingExtraError(
                error.cause, f"Build and install libfreenect2 first. {error.remedy}"
            ) from error

    @classmethod
    def discover(cls) -> list[Found]:
        found = []
        for device in sorted(path.parent for path in USB_DEVICES.glob("*/idVendor")):
            vendor, product, speed = (
                (device / name).read_text().strip() for name in ("idVendor", "idProduct", "speed")
            )
            if f"{vendor}:{product}" in USB_IDS:
                slow = float(speed) < _USB_3_MBIT_S
                problem = f"The Kinect is on a USB 2 link. {RECONNECT}" if slow else ""
                found.append(Found("Kinect v2", {}, problem))
        return found

    def _connect(self) -> None:
        self._library = library = import_extra("freenect2", "freenect2")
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
        if kind is not self._library.FrameType.Depth:
            return None
        millimetres = frame.to_array()
        valid = (millimetres > 0) & (millimetres < np.iinfo(np.uint16).max)  # NaN is neither
        return np.rint(np.where(valid, millimetres, 0)).astype(np.uint16)

    def _lens(self) -> Lens:
        ir = self._device.ir_camera_params
        return Lens(ir.fx, ir.fy, ir.cx, ir.cy, ir.k1, ir.k2, ir.k3, ir.p1, ir.p2)
