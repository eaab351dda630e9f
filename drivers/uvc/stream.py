"""One webcam's stream, with its automatic controls locked. A stereo camera's views share it."""

import os
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import cv2

from boothkit.arrays import Pixels
from drivers.base import Health, Shot
from drivers.faults import PermanentFault, TemporaryFault

SETTLE_S = 1.5  # for the automatic controls, before they are locked

_BUFFERS = 4  # OpenCV's queue, which fills with old frames whenever nobody reads
_ANY_LARGER = (16384, 16384)  # the kernel grants the nearest size to the one asked for
_ABSENT = -1  # OpenCV's value for a control that the camera lacks
_REPLUG = "Plug it in again, straight into the computer: two webcams can overload one USB hub."


class _Control(NamedTuple):
    automatic: int  # OpenCV's properties
    value: int
    manual: int  # what turns the automatic one off


_CONTROLS = {
    "exposure": _Control(cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_EXPOSURE, 1),
    "white_balance": _Control(cv2.CAP_PROP_AUTO_WB, cv2.CAP_PROP_WB_TEMPERATURE, 0),
    "focus": _Control(cv2.CAP_PROP_AUTOFOCUS, cv2.CAP_PROP_FOCUS, 0),
}


class Stream:
    def __init__(self, capture: Any, wanted: Mapping[str, int | None]) -> None:
        self.views = 0
        self._capture = capture
        self._turn = threading.Lock()
        self._latest: tuple[Shot, Pixels, float] | None = None
        self._unpinned: dict[str, int] = {}
        self._unlocked: list[str] = []
        self._grab()
        if any(wanted[name] is None and self._is_automatic(name) for name in _CONTROLS):
            settled = time.monotonic() + SETTLE_S
            while time.monotonic() < settled:
                self._grab()
        for name in _CONTROLS:
            self._lock(name, wanted[name])

    def check(self) -> None:
        with self._turn:
            self._latest = None
            self._grab()

    def flush(self) -> None:
        with self._turn:
            self._grab_after(time.monotonic())

    def frame(self, shot: Shot) -> tuple[Pixels, float]:
        """The first frame after the shot's instant, in BGR, and its own instant."""
        with self._turn:
            if self._latest is None or self._latest[0] != shot:
                shot.wait()
                taken_at = self._grab_after(shot.at)
                decoded, pixels = self._capture.retrieve()
                if not decoded or pixels is None:
                    raise TemporaryFault("The webcam sent a damaged frame.", _REPLUG)
                self._latest = shot, pixels, taken_at
            return self._latest[1:]

    def health(self) -> Health:
        width, height = size_of(self._capture)
        warnings = [f"Its {name} cannot be locked, and may vary." for name in self._unlocked]
        if self._unpinned:
            keys = ", ".join(f"{name} = {value}" for name, value in self._unpinned.items())
            warnings.append(f"To keep it as it is now after replugging, set: {keys}.")
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        return Health(f"{width}x{height}, {rate:.0f} frames/s", " ".join(warnings))

    def _grab(self) -> None:
        if not self._capture.grab():
            raise TemporaryFault("The webcam is unplugged, or sends no frames.", _REPLUG)

    def _grab_after(self, instant: float) -> float:
        """Drop frames that began earlier. If they bear no usable time, drop a queueful."""
        for _ in range(_BUFFERS + 2):
            self._grab()
            began = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000  # on the monotonic clock
            if instant <= began <= time.monotonic():
                return began
        return time.monotonic()

    def _is_automatic(self, name: str) -> bool:
        control = _CONTROLS[name]
        return self._capture.get(control.automatic) not in (_ABSENT, control.manual)

    def _lock(self, name: str, wanted: int | None) -> None:
        """Hold a control at the wanted value, or else where the camera has put it."""
        control, capture = _CONTROLS[name], self._capture
        present = round(capture.get(control.value))
        capture.set(control.automatic, control.manual)
        if self._is_automatic(name):
            self._unlocked.append(name.replace("_", " "))
        elif wanted is None and present != _ABSENT:
            capture.set(control.value, present)
            self._unpinned[name] = present
        if wanted is not None:
            capture.set(control.value, wanted)
            if (kept := round(capture.get(control.value))) != wanted:  # clamped, with no error
                offer = "has no such control" if kept == _ABSENT else f"kept {kept}"
                raise PermanentFault(
                    f"The webcam was asked for {name} = {wanted}, but {offer}.",
                    "`v4l2-ctl --list-ctrls` shows what it takes.",
                )


_streams: dict[Path, Stream] = {}
_opening = threading.Lock()


@contextmanager
def shared_stream(
    device: Path, size: tuple[int, int] | None, wanted: Mapping[str, int | None]
) -> Iterator[Stream]:
    """This process's stream from a device, which closes with its last view."""
    with _opening:
        if device not in _streams:
            capture = open_capture(device, size)
            try:
                _streams[device] = Stream(capture, wanted)
            except BaseException:
                capture.release()
                raise
        stream = _streams[device]
        stream.views += 1
    try:
        yield stream
    finally:
        with _opening:
            stream.views -= 1
            if not stream.views:
                _streams.pop(device)._capture.release()


def open_capture(device: Path, size: tuple[int, int] | None) -> Any:
    """At that size, or else the largest; compressed if it can be, as USB 2 needs at such sizes."""
    if not device.exists():
        raise TemporaryFault(f"There is no webcam at {device}.", _REPLUG)
    if not os.access(device, os.R_OK | os.W_OK):
        raise TemporaryFault(
            f"{device} may not be opened by this user.",
            "Install the udev rules, join the capturectl group, and plug it in again.",
        )
    capture = cv2.VideoCapture(str(device), cv2.CAP_V4L2)
    if not capture.isOpened():
        raise TemporaryFault(
            f"The webcam at {device} is in use, or is not one.",
            "Stop the booth or the program that has it. Its name should end in index0.",
        )
    capture.set(cv2.CAP_PROP_FOURCC, int.from_bytes(b"MJPG", "little"))
    width, height = size or _ANY_LARGER
    capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)
    capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
    if size and (granted := size_of(capture)) != size:
        capture.release()
        raise PermanentFault(
            f"The webcam offers no {width}x{height}.", f"The nearest is size = {list(granted)}."
        )
    return capture


def size_of(capture: Any) -> tuple[int, int]:
    return round(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), round(
        capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
    )
