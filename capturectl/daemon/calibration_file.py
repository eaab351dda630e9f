"""The calibration in use, which follows its file."""

import asyncio
import logging
from collections.abc import Iterable
from pathlib import Path

from boothkit.errors import BoothError, InputError
from boothkit.text import read_text
from calibration.file import MAX_BYTES, decode_calibration
from calibration.model import Calibration

log = logging.getLogger(__name__)


class CalibrationFile:
    """A file that is damaged, removed or for other cameras never displaces a good calibration."""

    def __init__(self, path: Path, cameras: Iterable[str]) -> None:
        self.path = path
        self.value: Calibration | None = None
        self.content: bytes | None = None  # stored with each take
        self.fault: BoothError | None = BoothError(
            f"The booth is not calibrated: there is no {path}.", "Run `capturectl calibrate`."
        )
        self._cameras = sorted(cameras)
        self._seen: tuple[int, ...] | None = None
        self._loading = asyncio.Lock()

    async def reload(self) -> None:
        async with self._loading:
            self._seen = self._signature()
            try:
                self.value, self.content = await asyncio.to_thread(self._read)
            except BoothError as error:
                self.fault = None if self.value else error
                log.warning("%s%s", error, " The earlier one stays in use." if self.value else "")
                raise
            self.fault = None
            log.info("Using the calibration of %s.", self.value.created)

    def has_changed(self) -> bool:
        return self._signature() != self._seen

    def mark_changed(self) -> None:
        self._seen = ()

    def as_json(self) -> dict[str, object] | None:
        if self.value is None:
            return None
        return {
            "created": self.value.created,
            "rms_px": self.value.rms_px,
            "cameras": self._cameras,
        }

    def _signature(self) -> tuple[int, ...] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def _read(self) -> tuple[Calibration, bytes]:
        content = read_text(self.path, MAX_BYTES).encode()
        calibration = decode_calibration(content, str(self.path))
        calibrated = sorted(camera.name for camera in calibration.cameras)
        if calibrated != self._cameras:
            raise InputError(
                f"{self.path} is for the cameras {', '.join(calibrated)}, "
                f"but the booth has {', '.join(self._cameras)}.",
                "Give the cameras those names in the config, or calibrate again.",
            )
        return calibration, content
