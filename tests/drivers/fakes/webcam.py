"""A UVC camera behind OpenCV's Video4Linux backend, with its queue of buffers and its controls."""

import time
from collections import deque

import cv2
import numpy as np

FRAME_S = 0.005
AUTOMATIC = {cv2.CAP_PROP_AUTO_EXPOSURE: 3, cv2.CAP_PROP_AUTO_WB: 1, cv2.CAP_PROP_AUTOFOCUS: 1}
RANGES = {
    cv2.CAP_PROP_EXPOSURE: (3, 2047, cv2.CAP_PROP_AUTO_EXPOSURE),
    cv2.CAP_PROP_WB_TEMPERATURE: (2000, 6500, cv2.CAP_PROP_AUTO_WB),
    cv2.CAP_PROP_FOCUS: (0, 250, cv2.CAP_PROP_AUTOFOCUS),
}


class Webcam:
    def __init__(self, path, scene=None):
        path.touch()
        self.path = path
        self.film = []  # (instant, BGR)
        self.show(np.zeros((48, 128, 3), np.uint8) if scene is None else scene)
        height, width, _ = self.film[0][1].shape
        self.sizes = [(width // 2, height // 2), (width, height)]
        self.controls = AUTOMATIC | dict(zip(RANGES, (156, 4600, 30), strict=True))
        self.held = False
        self.stamps = True

    def show(self, scene):
        self.film.append((time.monotonic(), scene))

    def capture(self, path, backend):
        """In place of cv2.VideoCapture."""
        assert (path, backend) == (str(self.path), cv2.CAP_V4L2)
        return _Capture(self)


class _Capture:
    def __init__(self, camera):
        self._camera, self._opened = camera, not camera.held
        camera.held = True
        self._size, self._asked_width = camera.sizes[0], None
        self._free = None  # when each buffer was handed to the kernel, once streaming
        self._began = 0

    def isOpened(self):
        return self._opened

    def release(self):
        self._camera.held = False

    def grab(self):
        """Each buffer holds the first frame after it was queued, however long ago that was."""
        if not self._camera.path.exists():
            return False
        if self._free is None:
            self._free = deque([time.monotonic()] * 4)
        else:
            self._free.append(time.monotonic())
        self._began = max(self._began + FRAME_S, self._free.popleft())
        time.sleep(max(0, self._began + FRAME_S - time.monotonic()))
        return True

    def retrieve(self):
        shown = [scene for at, scene in self._camera.film if at <= self._began]
        return True, cv2.resize(shown[-1], self._size)

    def get(self, key):
        known = {
            cv2.CAP_PROP_FRAME_WIDTH: self._size[0],
            cv2.CAP_PROP_FRAME_HEIGHT: self._size[1],
            cv2.CAP_PROP_FPS: 1 / FRAME_S,
            cv2.CAP_PROP_POS_MSEC: 1000 * self._began * self._camera.stamps,
        }
        return float((known | self._camera.controls).get(key, -1))

    def set(self, key, value):
        controls = self._camera.controls
        if key == cv2.CAP_PROP_FRAME_WIDTH:
            self._asked_width = value
        elif key == cv2.CAP_PROP_FRAME_HEIGHT:
            self._size = min(self._camera.sizes, key=lambda size: abs(size[0] - self._asked_width))
        elif key not in controls:
            return False
        elif key in RANGES:
            low, high, automatic = RANGES[key]
            if controls[automatic] == AUTOMATIC[automatic]:
                return False  # inactive while the camera sets it
            controls[key] = min(max(value, low), high)
        else:
            controls[key] = value
        return True
