"""A Kinect v2 looking at a wall, behind the freenect2 and the pykinect2024 interfaces."""

import enum
import itertools
import math
import time
from types import SimpleNamespace

import numpy as np

FRAME_S = 0.01


class Kinect:
    def __init__(self):
        self.lens = {"fx": 362.0, "fy": 361.0, "cx": 260.0, "cy": 206.0}
        self.lens |= dict.fromkeys(["k1", "k2", "k3", "p1", "p2"], 0.0)
        self.scene = np.full((424, 512), 3000, np.float32)  # millimetres, mirrored
        self.plugged = self.streaming = True
        self.running = False
        self.frames = 0
        self.pauses_at = math.inf  # a number of frames

    @property
    def live(self):
        return self.plugged and self.streaming and self.running and self.frames < self.pauses_at

    def expose(self):
        self.frames += 1
        frame = self.scene.copy()
        frame[0] += self.frames % 7  # noise
        return frame


def freenect2(kinect):
    module = SimpleNamespace(
        FrameType=enum.Enum("FrameType", "Color Ir Depth"),
        NoDeviceError=type("NoDeviceError", (RuntimeError,), {}),
        NoFrameReceivedError=type("NoFrameReceivedError", (RuntimeError,), {}),
        _FREENECT2_SINGLETON=None,
    )

    class Device:
        def __init__(self):
            if module._FREENECT2_SINGLETON is None:  # USB is listed only here
                module._FREENECT2_SINGLETON = [kinect] * kinect.plugged
            if not module._FREENECT2_SINGLETON:
                raise module.NoDeviceError
            self.ir_camera_params = None
            self._kinds = itertools.cycle(module.FrameType)
            self._memory = np.zeros((424, 512), np.float32)

        def start(self):
            kinect.running = True
            self.ir_camera_params = SimpleNamespace(**kinect.lens)

        def stop(self):
            kinect.running = False

        def close(self):
            assert not kinect.running

        def get_next_frame(self, timeout=None):
            if not kinect.live:
                time.sleep(timeout)
                raise module.NoFrameReceivedError
            time.sleep(FRAME_S / 3)
            kind = next(self._kinds)
            self._memory[:] = kinect.expose() if kind is module.FrameType.Depth else 60000
            return kind, SimpleNamespace(to_array=lambda: self._memory)

    module.Device = Device
    return module


def pykinect(kinect):
    class PyKinectRuntime:
        """Opens without a sensor, and gives its one buffer whether or not anything filled it."""

        def __init__(self, sources):
            assert sources == 8
            kinect.running, kinect.frames = True, 0
            self._buffer = np.zeros(424 * 512, np.uint16)
            self._mapper = SimpleNamespace(GetDepthCameraIntrinsics=self._intrinsics)

        def get_last_depth_frame(self):
            if kinect.live:
                self._buffer[:] = kinect.expose().ravel()
            return self._buffer.copy()

        def close(self):
            kinect.running = False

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

    return SimpleNamespace(PyKinectRuntime=PyKinectRuntime, FrameSourceTypes_Depth=8)
