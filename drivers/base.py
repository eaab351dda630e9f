"""The three kinds of device. These classes own the lifecycle; drivers fill in the `_hooks`.

Instants are `time.monotonic()` seconds, which all processes of one machine share.
"""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self, get_type_hints

from boothkit.arrays import DepthMap
from boothkit.errors import BoothError
from drivers import jpeg
from drivers.faults import DeviceFault, PermanentFault, StateError, TemporaryFault
from drivers.settings import CameraSettings, Settings, TriggerSettings

Kind = Literal["camera", "depth", "trigger"]

_PNG_START, _PNG_END = b"\x89PNG", b"IEND"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shot:
    """One press, as every device is told of it."""

    number: int  # counts from 0; it picks what recorded and simulated devices show
    at: float  # the instant to release the shutters
    turnaround: bool = False  # the second shot under this number, with the guest's back turned

    @classmethod
    def soon(cls, number: int, lead_s: float = 0.005) -> Self:
        """A shot far enough ahead for every device's process to hear of it first."""
        return cls(number, time.monotonic() + lead_s)

    def wait(self) -> None:
        time.sleep(max(0.0, self.at - time.monotonic()))


@dataclass(frozen=True)
class Exposure:
    data: bytes = field(repr=False)  # a whole JPEG or PNG file
    released_at: float  # the instant the camera acknowledged the release

    @property
    def suffix(self) -> str:
        return ".png" if self.data.startswith(_PNG_START) else ".jpg"


def skew_s(exposures: Iterable[Exposure]) -> float:
    """The time from the first shutter's release to the last's."""
    instants = [exposure.released_at for exposure in exposures]
    return max(instants) - min(instants)


@dataclass(frozen=True)
class Intrinsics:
    """A pinhole model, in pixels, of depth maps as the driver returns them."""

    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True)
class ColourRegistration:
    """A depth sensor's colour camera: a pinhole model, in pixels, and where it is mounted.

    A point goes from the depth camera's frame to this one's as `rotation @ p + translation_m`,
    with x right, y down and z forward.
    """

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    rotation: Sequence[Sequence[float]]  # three rows of three
    translation_m: Sequence[float]

    def __post_init__(self) -> None:
        # Lists and arrays become plain tuples, which compare, and cross to other processes.
        for name in ("fx", "fy", "cx", "cy"):
            object.__setattr__(self, name, float(getattr(self, name)))
        rows = tuple(tuple(map(float, row)) for row in self.rotation)
        object.__setattr__(self, "rotation", rows)
        object.__setattr__(self, "translation_m", tuple(map(float, self.translation_m)))


@dataclass(frozen=True)
class Health:
    """How a working device is doing, in words for the operator."""

    detail: str = ""  # such as its mode and frame rate
    warning: str = ""  # what makes its results worse, with the remedy


@dataclass(frozen=True)
class Found:
    """An attached device, and the settings that select it."""

    label: str
    settings: Mapping[str, Any]
    problem: str = ""  # why it cannot be used as things stand, with the remedy


class Device(ABC):
    """Opened once and closed once: to reconnect, build another. One thread calls it at a time.

    A driver declares its settings by annotating `settings` with their class. Its constructor
    must not touch hardware. Whatever its hooks raise reaches the caller as a `DeviceFault`.
    """

    kind: ClassVar[Kind]
    # Shown when a call outlasts `timeout_s`, since the killed process can say nothing.
    hang_remedy: ClassVar[str] = "If this recurs, switch it off and on and check its cable."
    settings: Settings

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.settings = settings
        self.state: Literal["new", "open", "closed"] = "new"
        self.cleanup = ExitStack()  # unwound on closing, even if `_open` got only half way

    @classmethod
    def settings_model(cls) -> type[Settings]:
        return get_type_hints(cls)["settings"]

    @classmethod  # noqa: B027
    def require(cls) -> None:
        """Raise a `BoothError` saying what to install, if the driver cannot run here."""

    @classmethod
    def discover(cls) -> list[Found]:
        """The attached devices that this driver could serve."""
        return []

    def open(self) -> None:
        """Return once the device is ready. If that fails, it is left closed."""
        try:
            with self._calling("open", state="new"):
                self.require()
                self._open()
        except DeviceFault:
            self.close()
            raise
        self.state = "open"

    def check(self) -> None:
        """Keep the device awake, and raise if it has gone. Call it about once an idle second."""
        with self._calling("check"):
            self._check()

    def health(self) -> Health:
        with self._calling("health"):
            return self._health()

    def close(self) -> None:
        """Let go of the device. This can be repeated, and never raises."""
        self.state = "closed"
        try:
            self.cleanup.close()
        except Exception as error:
            log.warning("%s '%s' did not close cleanly: %s", self.kind, self.name, error)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _open(self) -> None:
        """Connect and configure, registering on `self.cleanup` whatever must be undone."""

    def _check(self) -> None:  # noqa: B027
        """Raise if the device has gone."""

    def _health(self) -> Health:
        return Health()

    def _shared_source(self) -> tuple[str, object] | None:
        """If other devices may be views of the same hardware: its name, and what must agree."""
        return None

    @contextmanager
    def _calling(self, method: str, state: str = "open") -> Iterator[None]:
        if self.state != state:
            raise StateError(f"Cannot {method} {self.kind} '{self.name}': it is {self.state}.")
        try:
            yield
        except DeviceFault:
            raise
        except BoothError as error:  # a missing extra, or a bad file named in the settings
            raise PermanentFault(error.cause, error.remedy) from error
        except Exception as error:
            raise TemporaryFault(
                f"{type(self).__name__}.{method} failed ({type(error).__name__}: {error}).",
                "Check the device and its cable. If it persists, tell the driver's author.",
            ) from error


class Camera(Device):
    """To fire several together: `prepare` them all, then `capture` one `Shot` on each at once."""

    kind = "camera"
    settings: CameraSettings

    def prepare(self) -> None:
        """Do whatever would otherwise delay the release."""
        with self._calling("prepare"):
            self._prepare()

    def capture(self, shot: Shot) -> Exposure:
        """Release the shutter at `shot.at`, and fetch the photograph."""
        with self._calling("capture"):
            exposure = self._expose(shot)
            _require_whole(exposure.data)
            if self.settings.orientation and exposure.suffix == ".jpg":
                retagged = jpeg.with_orientation(exposure.data, self.settings.orientation)
                return replace(exposure, data=retagged)
            return exposure

    def _expose(self, shot: Shot) -> Exposure:
        shot.wait()
        self._release(shot)
        released_at = time.monotonic()
        return Exposure(self._download(shot), released_at)

    def _prepare(self) -> None:
        """Clear away what is left of earlier shots."""

    def _release(self, shot: Shot) -> None:
        """Fire now, and return as soon as the camera has."""

    @abstractmethod
    def _download(self, shot: Shot) -> bytes:
        """The JPEG that `_release` took."""


class DepthSensor(Device):
    kind = "depth"
    intrinsics: Intrinsics | None = None  # set by `_open`, if the device knows them
    colour_registration: ColourRegistration | None = None  # likewise

    def capture(self, shot: Shot) -> DepthMap | None:
        """The scene at `shot.at`. None only from a recording that has no depth."""
        with self._calling("capture"):
            return self._capture(shot)

    def capture_colour(self, shot: Shot) -> bytes | None:
        """The unmirrored colour frame of the shot just captured, as a JPEG, if there is one."""
        with self._calling("capture_colour"):
            data = self._capture_colour(shot)
            if data is not None:
                _require_whole(data)
            return data

    def preview(self) -> DepthMap | None:
        """The latest frame, at once and unfiltered. None if there is no live view."""
        with self._calling("preview"):
            return self._preview()

    @abstractmethod
    def _capture(self, shot: Shot) -> DepthMap | None: ...

    def _capture_colour(self, shot: Shot) -> bytes | None:
        return None

    def _preview(self) -> DepthMap | None:
        return None


def optics_of(device: Device) -> tuple[Intrinsics | None, ColourRegistration | None]:
    """What an open device knows of its lenses, for whoever holds it in another process."""
    if isinstance(device, DepthSensor):
        return device.intrinsics, device.colour_registration
    return None, None


class Trigger(Device):
    kind = "trigger"
    settings: TriggerSettings
    _last_press = -math.inf

    def wait(self, timeout_s: float) -> bool:
        """Whether a press came within the time. One made between calls is kept for the next."""
        deadline = time.monotonic() + timeout_s
        with self._calling("wait"):
            while True:
                pressed = self._wait(max(0.0, deadline - time.monotonic()))
                now = time.monotonic()
                if pressed:
                    quiet_s, self._last_press = now - self._last_press, now
                    if quiet_s * 1000 >= self.settings.debounce_ms:
                        return True
                if now >= deadline:
                    return False

    @abstractmethod
    def _wait(self, timeout_s: float) -> bool:
        """Block for at most the time, and say whether there was a press. It may return early."""


def is_whole_photo(data: bytes) -> bool:
    if data.startswith(_PNG_START):
        return data.rfind(_PNG_END) != -1
    return data.startswith(jpeg.START) and jpeg.is_whole(data)


def _require_whole(data: bytes) -> None:
    if not is_whole_photo(data):
        raise TemporaryFault(
            "The camera sent a truncated or unreadable photograph.",
            "Take the shot again. If it recurs, replace the USB cable or hub.",
        )
