"""What live depth sensors share: a stream that never stops, and is checked for freshness."""

import threading
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from boothkit.arrays import DepthMap, Floats, Pixels
from drivers.base import DepthSensor, Health, Shot
from drivers.faults import TemporaryFault
from drivers.settings import Settings

_HISTORY = 30  # a second of frames
_LOW_RATE_HZ = 12  # below this, the default span holds fewer than three frames
_COLOUR_WAIT_S = 0.5  # any later, and the guest has moved
_COLOUR_QUALITY = 95


class StreamSettings(Settings):
    frames: int = Field(
        default=5, ge=1, le=15, description="How many frames around the shutter to combine."
    )
    max_span_s: float = Field(
        default=0.25, gt=0, le=1, description="The longest time that those frames may span."
    )
    max_age_s: float = Field(
        default=1, gt=0, description="With no new frame for this long, the stream has frozen."
    )
    colour: bool = Field(default=True, description="Also take the sensor's colour frame.")


class StreamingSensor(DepthSensor):
    """Streams from opening to closing, since depth drifts whenever the sensor cools or warms."""

    settings: StreamSettings
    product: ClassVar[str]  # how messages name it
    low_rate_remedy: ClassVar[str] = "Give it a USB 3 port of its own, on a less busy machine."

    @abstractmethod
    def _connect(self) -> None:
        """Start the device, registering on `self.cleanup` how to stop it."""

    @abstractmethod
    def _next_frame(self) -> DepthMap | None:
        """A raw frame that is ours to keep, or None after a short wait. On its own thread."""

    @abstractmethod
    def _next_colour(self, timeout_s: float) -> Pixels | None:
        """The first colour frame to arrive from now, as `colour_registration` describes it."""

    @abstractmethod
    def _read_optics(self) -> bool:
        """Set `intrinsics` and `colour_registration`. False if the device cannot say yet."""

    @abstractmethod
    def _remedy(self) -> str:
        """What to do when frames do not come."""

    def _rectified(self, frame: DepthMap) -> DepthMap:
        """A new map, as `intrinsics` describes it."""
        return frame.copy()

    def _mode(self) -> str:
        return self.product

    def _open(self) -> None:
        # Short of the timeout, so that the advice below is heard before the process is killed.
        deadline = time.monotonic() + 0.7 * self.settings.timeout_s
        self._frames: deque[tuple[float, DepthMap]] = deque(maxlen=_HISTORY)
        self._arrival = threading.Condition()
        self._failure: Exception | None = None
        self._colour: tuple[Shot, Pixels] | None = None
        self._colour_missed = False
        self._connect()

        stop = threading.Event()
        reader = threading.Thread(target=self._read, args=(stop,), name="depth", daemon=True)
        reader.start()
        self.cleanup.callback(reader.join, timeout=2)
        self.cleanup.callback(stop.set)

        while not (self._frames and self._read_optics()):
            self._raise_failure()
            if time.monotonic() > deadline:
                missing = "its lens calibration" if self._frames else "any depth"
                raise TemporaryFault(f"The {self.product} did not send {missing}.", self._remedy())
            time.sleep(0.02)

    def _check(self) -> None:
        self._raise_failure()
        age_s = time.monotonic() - self._frames[-1][0]
        if age_s > self.settings.max_age_s:
            raise TemporaryFault(
                f"The {self.product}'s depth stream has frozen: nothing new for {age_s:.1f} s.",
                f"It will be restarted. If that does not help, uncover it. {self._remedy()}",
            )

    def _health(self) -> Health:
        with self._arrival:
            intervals, span_s = len(self._frames) - 1, self._frames[-1][0] - self._frames[0][0]
        detail, warnings = self._mode(), []
        if intervals >= 2 and span_s > 0:
            detail += f", {intervals / span_s:.0f} frames/s"
            if intervals / span_s < _LOW_RATE_HZ:
                warnings.append(
                    f"Depth comes at under {_LOW_RATE_HZ} frames a second, so each shot has fewer "
                    f"frames and more noise. {self.low_rate_remedy}"
                )
        if self._colour_missed:
            warnings.append(
                f"The last shot had no colour frame, so it shows no clothes. {self._remedy()}"
            )
        return Health(detail, " ".join(warnings))

    def _preview(self) -> DepthMap:
        self._check()
        return self._rectified(self._frames[-1][1])

    def _capture(self, shot: Shot) -> DepthMap:
        shot.wait()
        pixels = self._next_colour(_COLOUR_WAIT_S) if self.colour_registration else None
        self._colour = None if pixels is None else (shot, pixels)
        self._colour_missed = self.colour_registration is not None and pixels is None
        return self._rectified(median_depth(self._frames_around(shot.at)))

    def _capture_colour(self, shot: Shot) -> bytes | None:
        from boothkit.photos import encode_jpeg  # OpenCV, which validating a config is spared

        taken, self._colour = self._colour, None
        if taken is None or taken[0].number != shot.number:
            return None
        return encode_jpeg(taken[1], _COLOUR_QUALITY)

    def _frames_around(self, instant: float) -> list[DepthMap]:
        """The frames nearest to an instant, within the span; always the very nearest."""
        count, reach_s = self.settings.frames, self.settings.max_span_s / 2
        with self._arrival:
            while True:
                later = sum(arrived >= instant for arrived, _ in self._frames)
                if later and (later >= count // 2 or time.monotonic() > instant + reach_s):
                    break
                self._check()
                self._arrival.wait(0.05)
            nearest, *others = sorted(self._frames, key=lambda frame: abs(frame[0] - instant))
        within = [frame for arrived, frame in others if abs(arrived - instant) <= reach_s]
        return [nearest[1], *within][:count]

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
            cause = f"The {self.product}'s depth stream failed ({self._failure!r})."
            raise TemporaryFault(cause, self._remedy()) from self._failure


class ColourHandover:
    """Passes the reading thread's next colour frame to a thread that is waiting for one."""

    def __init__(self) -> None:
        self._offered = threading.Condition()
        self._awaited = False
        self._pixels: Pixels | None = None

    def offer(self, copy: Callable[[], Pixels]) -> None:
        """Colour frames are large, so `copy` is called only for one that is awaited."""
        with self._offered:
            if self._awaited:
                self._pixels, self._awaited = copy(), False
                self._offered.notify()

    def take(self, timeout_s: float) -> Pixels | None:
        with self._offered:
            self._awaited = True
            self._offered.wait_for(lambda: not self._awaited, timeout_s)
            pixels, self._pixels, self._awaited = self._pixels, None, False
        return pixels


def to_millimetres(readings_mm: Floats) -> DepthMap:
    valid = (readings_mm > 0) & (readings_mm < np.iinfo(np.uint16).max)  # NaN is neither
    return np.rint(np.where(valid, readings_mm, 0)).astype(np.uint16)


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
