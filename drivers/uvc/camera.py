"""A webcam, or one view of a stereo camera that puts two side by side in each frame."""

import re
import sys
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from boothkit.errors import BoothError
from drivers.base import Camera, Exposure, Found, Health, Shot
from drivers.faults import PermanentFault
from drivers.settings import CameraSettings, ConfigPath, FrameSize
from drivers.uvc.nodes import Webcam, webcams

_STEREO_ASPECT = 2.0  # two square views; no single webcam is wider than 17:9
_QUALITY = 97


class UvcSettings(CameraSettings):
    device: ConfigPath = Field(
        description="Its name under /dev/v4l/by-id or by-path; `capturectl init` lists it."
    )
    half: Literal["left", "right"] | None = Field(
        default=None, description="Of a side-by-side stereo camera's frame, the half to take."
    )
    size: FrameSize | None = Field(
        default=None,
        description="Of the whole frame, such as [3840, 1080]. Without it, the largest.",
    )
    exposure: int | None = Field(default=None, ge=0, description="In units of 0.1 ms.")
    white_balance: int | None = Field(default=None, ge=0, description="In kelvin.")
    focus: int | None = Field(default=None, ge=0, description="In the camera's own units.")

    @field_validator("device")
    @classmethod
    def _stable(cls, device: Path) -> Path:
        if re.fullmatch(r"/dev/video\d+", device.as_posix()):
            raise ValueError(
                "such numbers swap at replugging, so use its name under /dev/v4l/by-id"
            )
        return device


class UvcCamera(Camera):
    """A webcam, or half of a side-by-side stereo camera, on Linux."""

    settings: UvcSettings

    @classmethod
    def require(cls) -> None:
        if sys.platform != "linux":
            raise PermanentFault(
                "The uvc driver runs only on Linux.", "Attach the webcam to the booth's machine."
            )

    @classmethod
    def discover(cls) -> list[Found]:
        return [found for webcam in webcams() for found in _views_of(webcam)]

    def _shared_source(self) -> tuple[str, object]:
        return str(self.settings.device), self.settings.model_dump(exclude={"half", "orientation"})

    def _open(self) -> None:
        from drivers.uvc.stream import shared_stream  # OpenCV, which validating a config is spared

        settings = self.settings
        wanted = settings.model_dump(include={"exposure", "white_balance", "focus"})
        self._stream = self.cleanup.enter_context(
            shared_stream(settings.device, settings.size, wanted)
        )

    def _check(self) -> None:
        self._stream.check()

    def _health(self) -> Health:
        return self._stream.health()

    def _prepare(self) -> None:
        self._stream.flush()

    def _expose(self, shot: Shot) -> Exposure:
        from boothkit.photos import encode_jpeg

        pixels, taken_at = self._stream.frame(shot)
        half = pixels.shape[1] // 2
        columns = {None: slice(None), "left": slice(half), "right": slice(-half, None)}
        return Exposure(
            encode_jpeg(pixels[:, columns[self.settings.half], ::-1], _QUALITY), taken_at
        )

    def _download(self, shot: Shot) -> bytes:
        return self._expose(shot).data


def _views_of(webcam: Webcam) -> list[Found]:
    from drivers.uvc.stream import open_capture, size_of

    settings = {"device": str(webcam.path)}
    if webcam.built_in:
        left_out = (
            f"The built-in {webcam.name} was left out. To use it, its device is {webcam.path}."
        )
        return [Found(webcam.name, settings, left_out)]
    try:
        capture = open_capture(webcam.path, None)
    except BoothError as error:
        return [Found(webcam.name, settings, str(error))]
    width, height = size_of(capture)
    capture.release()
    if width < _STEREO_ASPECT * height:
        return [Found(webcam.name, settings)]
    return [
        Found(f"{webcam.name}, {half}", settings | {"half": half}) for half in ("left", "right")
    ]
