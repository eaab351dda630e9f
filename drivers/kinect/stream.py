"""What both Kinect drivers share: a stream that never stops, and is checked for freshness."""

import threading
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from boothkit.arrays import DepthMap
from drivers.base import DepthSensor, Shot
from drivers.faults import TemporaryFault
from drivers.kinect.lens import Lens, Rectifier
from drivers.settings import Settings

RECONNECT = "Check its mains adapter, and plug it straight into a USB 3 port (not an ASMedia one)."

_HISTORY = 30  # a second of frames


class KinectSettings(Settings):
    frames: int = Field(
        default=5, ge=1, le=15, description="How many frames around the shutter to combine."
    )
    max_age_s: float = Field(
        default=1, gt=0, description="With no new frame for this long, the stream has frozen."
    )


class StreamingKinect(DepthSensor):
    """Streams from opening to closing, since depth drifts whenever the sensor cools or warms."""

    settings: KinectSettings

    @abstractmethod
    def _connect(self) -> None:
        """Start the device, registering on `self.cleanup` how to stop it."""

    @abstractmethod
    def _next_frame(self) -> DepthMap | None:
        """A mirrored frame that is ours to keep, or None after a short wait. On its own thread."""

    @abstractmethod
    def _lens(self) -> Lens: ...

    def _open(self) -> None:
        # Short of the timeout, so that the advice below is heard before the process is killed.
        deadline = time.monotonic() + 0.7 * self.settings.timeout_s
        self._frames: deque[tuple[float, DepthMap]] = deque(maxlen=_HISTORY)
        self._arrival = threading.Condition()
        self._failure: Exception | None = None
        self._connect()

        stop = threading.Event()
        reader = threading.Thread(target=self._read, args=(stop,), name="kinect", daemon=True)
        reader.start()
        self.cleanup.callback(reader.join, timeout=2)
        self.cleanup.callback(stop.set)

        while not (self._frames and (lens := self._lens()).plausible):
            self._raise_failure()
            if time.monotonic() > deadline:
                missing = "its lens calibration" if self._frames else "any depth"
                raise TemporaryFault(f"The Kinect did not send {missing}.", RECONNECT)
            time.sleep(0.02)
        self._rectify = Rectifier(lens)
        self.intrinsics = self._rectify.intrinsics

    def _check(self) -> None:
        self._raise_failure()
        age_s = time.monotonic() - self._frames[-1][0]
        if age_s > self.settings.max_age_s:
            raise TemporaryFault(
                f"The Kinect's depth stream has frozen: nothing new for {age_s:.1f} s.",
                f"It will be restarted. If that does not help, uncover it. {RECONNECT}",
            )

    def _preview(self) -> DepthMap:
        self._check()
        return self._rectify(self._frames[-1][1])

    def _capture(self, shot: Shot) -> DepthMap:
        shot.wait()
        count = self.settings.frames
        with self._arrival:
            while sum(instant >= shot.at for instant, _ in self._frames) < max(1, count // 2):
                self._check()
                self._arrival.wait(0.05)
            nearest = sorted(self._frames, key=lambda frame: abs(frame[0] - shot.at))[:count]
        return self._rectify(median_depth([frame for _, frame in nearest]))

    def _read(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                frame = self._next_frame()
                if frame is not None and self._is_news(frame):
                    with self._arrival:
                        self._frames.append((time.monotonic(), frame))
                        self._arrival.notify_all()
        except Exception as error:
            self._failure = error

    def _is_news(self, frame: DepthMap) -> bool:
        """A live sensor's noise never repeats, but a dead one's last buffer does."""
        if self._frames and np.array_equal(frame, self._frames[-1][1]):
            return False
        return bool(frame.any())

    def _raise_failure(self) -> None:
        if self._failure is not None:
            cause = f"The Kinect's depth stream failed ({self._failure!r})."
            raise TemporaryFault(cause, RECONNECT) from self._failure


def median_depth(frames: Sequence[DepthMap]) -> DepthMap:
    """Each pixel's middle reading; none where most frames have none, as at a flickering edge.

    It is always one of the readings: the mean of two could lie between guest and wall.
    """
    # An insertion sort of whole frames: np.sort is slow on so many short runs.
    ranked = list(frames)
    for newest in range(1, len(ranked)):
        for at in range(newest, 0, -1):
            low, high = ranked[at - 1 : at + 1]
            ranked[at - 1 : at + 1] = np.minimum(low, high), np.maximum(low, high)
    stack = np.stack(ranked)  # missing readings, being 0, come first
    readings = (stack > 0).sum(axis=0, dtype=np.uint8)
    middle = len(frames) - 1 - readings // 2
    return np.take_along_axis(stack, middle[None], axis=0)[0] * (2 * readings >= len(frames))
