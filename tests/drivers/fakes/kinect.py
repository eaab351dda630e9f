"""A Kinect v2 looking at a wall, behind the freenect2 and the pykinect2024 interfaces."""

import ctypes
import enum
import itertools
import math
import os
import time
from types import SimpleNamespace

import cv2
import numpy as np

# One real unit's factory mapping from depth to colour.
COLOUR = {"fx": 1081.37, "fy": 1081.37, "cx": 959.5, "cy": 539.5, "shift_d": 863.0, "shift_m": 52.0}
TERMS = ["x3y0", "x0y3", "x2y1", "x1y2", "x2y0", "x0y2", "x1y1", "x1y0", "x0y1", "x0y0"]
MX = [
    4.336e-4,
    3.12e-6,
    4.89e-5,
    3.297e-4,
    7.533e-4,
    3.57e-5,
    -7.613e-4,
    0.63318,
    5.625e-3,
    0.17028,
]
MY = [3.32e-6, 5.87e-4, 4.259e-4, 1.76e-5, -2.469e-4, -9.453e-4, 6.487e-4, -5.785e-3, 0.63296, 0]
PIPELINE_SYMBOLS = {
    "gl": "_ZTVN12libfreenect220OpenGLPacketPipelineE",
    "cuda": "_ZTVN12libfreenect218CudaPacketPipelineE",
    "cl": "_ZTVN12libfreenect220OpenCLPacketPipelineE",
}


class Point(ctypes.Structure):
    _fields_ = (("x", ctypes.c_float), ("y", ctypes.c_float))


class Kinect:
    def __init__(self):
        self.lens = {"fx": 362.0, "fy": 361.0, "cx": 260.0, "cy": 206.0}
        self.lens |= dict.fromkeys(["k1", "k2", "k3", "p1", "p2"], 0.0)
        self.scene = np.full((424, 512), 3000, np.float32)  # millimetres, mirrored
        self.plugged = self.streaming = True
        self.running = False
        self.frames = 0
        self.unanswered = 0  # requests for a frame while it was not live
        self.pauses_at = math.inf  # a number of frames
        self.frame_s, self.exposed_at = 0.01, 0
        self.colour = np.zeros((1080, 1920, 4), np.uint8)  # BGRX, mirrored
        self.sends_colour = True
        self.usbfs_free_mb = 100
        self.built_pipelines = ["gl", "cpu"]  # in libfreenect2's order of preference
        self.pipeline = None

    def to_colour(self, column, row, depth_mm):
        """libfreenect2's Registration::apply, from an undistorted, mirrored depth pixel."""
        x, y = (column - self.lens["cx"]) * 0.01, (row - self.lens["cy"]) * 0.01
        terms = [x**3, y**3, x * x * y, x * y * y, x * x, y * y, x * y, x, y, 1]
        rx = np.dot(MX, terms) / (COLOUR["fx"] * 0.002199) - COLOUR["shift_m"] / COLOUR["shift_d"]
        rx += COLOUR["shift_m"] / depth_mm
        return rx * COLOUR["fx"] + COLOUR["cx"], np.dot(MY, terms) / 0.002199 + COLOUR["cy"]

    def expose_colour(self):
        self.colour[0, :2, 0] = divmod(self.frames % 65536, 256)  # noise
        return self.colour

    @property
    def live(self):
        return self.plugged and self.streaming and self.running and self.frames < self.pauses_at

    def expose(self):
        self.frames += 1
        self.exposed_at = time.monotonic()
        frame = self.scene.copy()
        frame[0] += self.frames % 7  # noise
        return frame


def freenect2(kinect):
    module = SimpleNamespace(
        FrameType=enum.Enum("FrameType", "Color Ir Depth"),
        NoDeviceError=type("NoDeviceError", (RuntimeError,), {}),
        NoFrameReceivedError=type("NoFrameReceivedError", (RuntimeError,), {}),
        FrameFormat=enum.Enum("FrameFormat", "Float BGRX RGBX"),
        _FREENECT2_SINGLETON=None,
        _freenect2=SimpleNamespace(__file__="_freenect2.so"),
    )

    class Device:
        def __init__(self):
            if module._FREENECT2_SINGLETON is None:  # USB is listed only here
                module._FREENECT2_SINGLETON = [kinect] * kinect.plugged
            asked = os.environ.get("LIBFREENECT2_PIPELINE")
            kinect.pipeline = (
                asked if asked in kinect.built_pipelines else kinect.built_pipelines[0]
            )
            if kinect.pipeline == "gl" and "DISPLAY" not in os.environ:
                raise SystemExit(-1)
            if not module._FREENECT2_SINGLETON:
                raise module.NoDeviceError
            self.ir_camera_params = self.color_camera_params = None
            self._kinds = itertools.cycle(module.FrameType)
            self._memory = np.zeros((424, 512), np.float32)

        def start(self):
            kinect.running = kinect.usbfs_free_mb >= 15.8  # the binding drops the failure
            self.color_camera_params = SimpleNamespace(
                **COLOUR,
                **{f"mx_{term}": value for term, value in zip(TERMS, MX, strict=True)},
                **{f"my_{term}": value for term, value in zip(TERMS, MY, strict=True)},
            )
            self.ir_camera_params = SimpleNamespace(**kinect.lens)

        def stop(self):
            kinect.running = False

        def close(self):
            assert not kinect.running

        def get_next_frame(self, timeout=None):
            if not kinect.live:
                kinect.unanswered += 1
                time.sleep(timeout)
                raise module.NoFrameReceivedError
            time.sleep(kinect.frame_s / 3)
            kind = next(self._kinds)
            if kind is module.FrameType.Color:
                return kind, SimpleNamespace(
                    to_array=kinect.expose_colour,
                    format=module.FrameFormat.BGRX,
                    status=int(not kinect.sends_colour),
                )
            self._memory[:] = kinect.expose() if kind is module.FrameType.Depth else 60000
            return kind, SimpleNamespace(to_array=lambda: self._memory, status=0)

    module.Device = Device
    return module


def shared_library(kinect):
    """What ctypes finds in the binding and the library behind it."""
    built = PIPELINE_SYMBOLS.keys() & kinect.built_pipelines
    return SimpleNamespace(**{PIPELINE_SYMBOLS[name]: object() for name in built})


def pykinect(kinect):
    class PyKinectRuntime:
        """Opens without a sensor, and gives its one buffer whether or not anything filled it."""

        def __init__(self, sources):
            assert sources & 8
            self._colour = np.zeros(1080 * 1920 * 4, np.uint8) if sources & 1 else None
            kinect.running, kinect.frames = True, 0
            self._buffer = np.zeros(424 * 512, np.uint16)
            self._mapper = SimpleNamespace(
                GetDepthCameraIntrinsics=self._intrinsics, MapDepthPointToColorSpace=self._to_colour
            )

        def get_last_depth_frame(self):
            if not kinect.live:
                kinect.unanswered += 1
            elif time.monotonic() - kinect.exposed_at >= kinect.frame_s:
                self._buffer[:] = kinect.expose().ravel()
            return self._buffer.copy()

        def close(self):
            kinect.running = False

        def get_last_color_frame(self):
            if self._colour is None:
                return None
            if kinect.live and kinect.sends_colour:
                self._colour[:] = kinect.expose_colour().ravel()
            return self._colour.copy()

        def _to_colour(self, point, depth):
            """The runtime is given the raw pixel, and undoes the distortion itself."""
            assert isinstance(depth, int)
            lens = SimpleNamespace(**kinect.lens)
            matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]])
            distortion = np.array([lens.k1, lens.k2, 0, 0, lens.k3])
            raw = np.array([[[point.x, point.y]]])
            ideal = cv2.undistortPoints(raw, matrix, distortion, P=matrix).ravel()
            return Point(*kinect.to_colour(*ideal, depth))

        def _intrinsics(self):
            lens = kinect.lens if kinect.frames > 5 else dict.fromkeys(kinect.lens, 0.0)
            return SimpleNamespace(
                FocalLengthX=lens["fx"],
                FocalLengthY=lens["fy"],
                PrincipalPointX=lens["cx"],
                PrincipalPointY=lens["cy"],
                RadialDistortionSecondOrder=lens["k1"],
                RadialDistortionFourthOrder=lens["k2"],
                RadialDistortionSixthOrder=lens["k3"],
            )

    return SimpleNamespace(
        PyKinectRuntime=PyKinectRuntime,
        FrameSourceTypes_Color=1,
        FrameSourceTypes_Depth=8,
        PyKinect2024=SimpleNamespace(_DepthSpacePoint=Point),
    )
