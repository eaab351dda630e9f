"""Devices that serve recorded snapshots in turn.

The shot's number picks the snapshot, so devices agree however often each is restarted.
"""

from pathlib import Path

from pydantic import Field

from boothkit.arrays import DepthMap
from boothkit.files import read_bytes
from boothkit.snapshots import find_snapshot_files
from drivers.base import Camera, DepthSensor, Shot
from drivers.settings import CameraSettings, ConfigPath, Settings


class ReplaySettings(Settings):
    snapshots: list[ConfigPath] = Field(
        min_length=1, description="Snapshot folders, served in turn and then from the first again."
    )


class ReplayCameraSettings(ReplaySettings, CameraSettings):
    pass


class ReplayCamera(Camera):
    """Recorded photographs: those listed, or each listed folder's with this camera's name."""

    settings: ReplayCameraSettings

    def _open(self) -> None:
        self._photos = [
            path if path.is_file() else find_snapshot_files(path, [self.name])[0][self.name]
            for path in self.settings.snapshots
        ]

    def _download(self, shot: Shot) -> bytes:
        return read_bytes(self._photos[shot.number % len(self._photos)])


class ReplayDepthSensor(DepthSensor):
    """Recorded depth maps: each snapshot's depth.png, where it has one."""

    settings: ReplaySettings

    def _open(self) -> None:
        self._files = [find_snapshot_files(folder, [])[1] for folder in self.settings.snapshots]
        self._decoded: tuple[Path | None, DepthMap | None] = (None, None)
        self._next_number = 0
        self._depth_of(0)  # so that the first shot does not wait for the decoder's import

    def _capture(self, shot: Shot) -> DepthMap | None:
        self._next_number = shot.number + 1
        return self._depth_of(shot.number)

    def _preview(self) -> DepthMap | None:
        return self._depth_of(self._next_number)

    def _depth_of(self, number: int) -> DepthMap | None:
        from boothkit.photos import decode_depth  # OpenCV, which a camera's process is spared

        path = self._files[number % len(self._files)]
        if path != self._decoded[0]:
            self._decoded = path, decode_depth(read_bytes(path), str(path)) if path else None
        return self._decoded[1]
