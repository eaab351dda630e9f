"""Intel RealSense depth cameras, through pyrealsense2."""

from typing import Any

import numpy as np
from pydantic import Field

from boothkit.arrays import DepthMap, Floats, Pixels
from boothkit.errors import BoothError, MissingExtraError
from drivers import usb
from drivers.base import ColourRegistration, Found, Intrinsics
from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.settings import ConfigPath, FrameSize
from drivers.streaming import ColourHandover, StreamingSensor, StreamSettings, to_millimetres

# D415, D435, D435i, D405, D455 and L515.
USB_IDS = tuple(f"8086:{product}" for product in ("0ad3", "0b07", "0b3a", "0b5b", "0b5c", "0b64"))

_RECONNECT = "Plug it straight into a USB 3 port, with its own cable."
_WAIT_MS = 100
_LENS_GRID = 33  # rays a side that the library traces; between them a lens is as good as linear


class RealSenseSettings(StreamSettings):
    serial: str | None = Field(
        default=None, description="Its serial number, if there are several; `init` lists it."
    )
    size: FrameSize | None = Field(
        default=None,
        description="Of depth, such as [848, 480]. Without it, the library chooses.",
    )
    colour_size: FrameSize | None = Field(default=None, description="Likewise, of colour.")
    recording: ConfigPath | None = Field(
        default=None, description="A RealSense recording to play in a loop, in place of a camera."
    )


class RealSenseSensor(StreamingSensor):
    """An Intel RealSense depth camera, or a recording of one."""

    settings: RealSenseSettings
    product = "RealSense"

    @classmethod
    def require(cls) -> None:
        try:
            _library()
        except MissingExtraError as error:
            if "libusb" in error.cause:
                raise MissingExtraError(
                    "pyrealsense2 cannot find libusb.", "Run: sudo apt install libusb-1.0-0"
                ) from error
            raise

    @classmethod
    def discover(cls) -> list[Found]:
        try:
            rs = _library()
        except BoothError:  # whoever asked then says what to install
            return [Found("RealSense", {}) for each in usb.attached() if each.id in USB_IDS]
        found = []
        for device in rs.context().query_devices():
            name, serial, link = (
                _info(rs, device, key) for key in ("name", "serial_number", "usb_type_descriptor")
            )
            if any(sensor.supports(rs.option.depth_units) for sensor in device.query_sensors()):
                slow = f"The {name} is on a USB 2 link. {_RECONNECT}" * link.startswith("2")
                found.append(Found(name, {"serial": serial}, slow))
        return found

    def _connect(self) -> None:
        self._rs = rs = _library()
        self._colours = ColourHandover()
        self._pipeline = rs.pipeline()
        self._profile = self._pipeline.start(self._streams())
        self.cleanup.callback(self._let_go)
        self._name = _info(rs, self._profile.get_device(), "name") or self.product

    def _let_go(self) -> None:
        """The library keeps a device open for as long as anything refers to it."""
        pipeline, self._pipeline, self._profile = self._pipeline, None, None
        pipeline.stop()

    def _streams(self) -> Any:
        """A configuration that the device can serve. Some models have no colour camera."""
        rs, settings = self._rs, self.settings
        if (recording := settings.recording) and not recording.is_file():
            raise TemporaryFault(f"{recording} is missing.", "Check the path of the recording.")
        config = rs.config()
        if recording:
            config.enable_device_from_file(str(recording), repeat_playback=True)
        if settings.serial:
            config.enable_device(settings.serial)
        if not self._enable(config, rs.stream.depth, rs.format.z16, None):
            if recording:
                raise PermanentFault(f"{recording} holds no RealSense depth.", "Record it again.")
            which = f" with serial {settings.serial}" if settings.serial else ""
            raise TemporaryFault(
                f"No RealSense{which} can be opened.",
                f"{_RECONNECT} The udev rules must be installed.",
            )
        if settings.size and not self._enable(
            config, rs.stream.depth, rs.format.z16, settings.size
        ):
            raise _no_such_size("depth", settings.size)
        if settings.colour and not any(
            self._enable(config, rs.stream.color, layout, settings.colour_size)
            for layout in (rs.format.rgb8, rs.format.bgr8)
        ):
            if settings.colour_size:
                raise _no_such_size("colour", settings.colour_size)
            config.disable_stream(rs.stream.color)
        return config

    def _enable(self, config: Any, stream: Any, layout: Any, size: FrameSize | None) -> bool:
        config.enable_stream(stream, *size or (0, 0), layout, 0)  # 0 leaves it to the library
        return bool(config.can_resolve(self._pipeline))

    def _next_frame(self) -> DepthMap | None:
        arrived, frames = self._pipeline.try_wait_for_frames(_WAIT_MS)
        if not arrived:
            return None
        if colour := frames.get_color_frame():
            order = -1 if colour.profile.format() == self._rs.format.bgr8 else 1
            self._colours.offer(lambda: np.asarray(colour.get_data())[..., ::order].copy())
        if not (depth := frames.get_depth_frame()):
            return None
        return to_millimetres(np.asarray(depth.get_data()) * np.float32(1000 * depth.get_units()))

    def _next_colour(self, timeout_s: float) -> Pixels | None:
        pixels = self._colours.take(timeout_s)
        return None if pixels is None else self._colour_lens.undistort(pixels, blend=True)

    def _read_optics(self) -> bool:
        rs = self._rs
        streams = {
            stream.stream_type(): stream.as_video_stream_profile()
            for stream in self._profile.get_streams()
        }
        self._depth_lens = _Lens(rs, depth := streams[rs.stream.depth].get_intrinsics())
        self.intrinsics = Intrinsics(depth.fx, depth.fy, depth.ppx, depth.ppy)
        if colour := streams.get(rs.stream.color):
            self._colour_lens = _Lens(rs, lens := colour.get_intrinsics())
            mount = streams[rs.stream.depth].get_extrinsics_to(colour)
            rotation = np.reshape(mount.rotation, (3, 3), order="F").tolist()
            self.colour_registration = ColourRegistration(
                *(lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy),
                rotation,
                mount.translation,
            )
        return True

    def _rectified(self, frame: DepthMap) -> DepthMap:
        return self._depth_lens.undistort(frame, blend=False)

    def _remedy(self) -> str:
        return _RECONNECT

    def _mode(self) -> str:
        height, width = self._frames[-1][1].shape
        return f"{self._name}, {width}x{height}"


class _Lens:
    """Undoes distortion by the library's own projection, whichever model the factory chose."""

    def __init__(self, rs: Any, lens: Any) -> None:
        self._sources: Floats | None = None  # (height, width, 2) raw pixels
        if not any(lens.coeffs):
            return
        import cv2  # which validating a config is spared

        size = np.array([lens.width, lens.height])
        grid = np.indices((_LENS_GRID, _LENS_GRID))[::-1].reshape(2, -1).T / (_LENS_GRID - 1)
        rays = (grid * size - [lens.ppx, lens.ppy]) / [lens.fx, lens.fy]
        traced = np.array([rs.rs2_project_point_to_pixel(lens, [*ray, 1]) for ray in rays.tolist()])
        shifts = (traced - grid * size).reshape(_LENS_GRID, _LENS_GRID, 2).astype(np.float32)
        pixels = np.indices((lens.height, lens.width), np.float32)[::-1].transpose(1, 2, 0)
        in_grid = (pixels * (_LENS_GRID - 1) / size).astype(np.float32)
        self._sources = pixels + cv2.remap(shifts, in_grid, None, cv2.INTER_LINEAR)

    def undistort(self, frame: Any, *, blend: bool) -> Any:
        """A new frame. Blending would invent depths at edges."""
        if self._sources is None:
            return frame.copy()
        import cv2

        return cv2.remap(
            frame, self._sources, None, cv2.INTER_LINEAR if blend else cv2.INTER_NEAREST
        )


def _library() -> Any:
    return import_extra("pyrealsense2", "realsense")


def _info(rs: Any, device: Any, name: str) -> str:
    key = getattr(rs.camera_info, name)
    return device.get_info(key) if device.supports(key) else ""


def _no_such_size(stream: str, size: FrameSize) -> PermanentFault:
    return PermanentFault(
        f"The RealSense offers no {stream} at {size[0]}x{size[1]}.",
        "Leave the size out, or see `rs-enumerate-devices`. A USB 2 link offers fewer.",
    )
