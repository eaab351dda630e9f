"""Devices that serve recorded snapshots in turn.

The shot's number picks the snapshot, so devices agree however often each is restarted. A
turnaround is the snapshot's `turnaround/`, or its front again, as of a guest who did not turn.
"""

from contextlib import suppress
from pathlib import Path

from pydantic import Field

from boothkit.arrays import DepthMap
from boothkit.errors import InputError
from boothkit.limits import read_at_most
from boothkit.snapshots import find_depth_colour, find_snapshot_files, find_turnaround
from drivers.base import Camera, DepthSensor, Exposure, Shot
from drivers.settings import CameraSettings, ConfigPath, Settings


class ReplaySettings(Settings):
    snapshots: list[ConfigPath] = Field(
        min_length=1, description="Snapshot folders, served in turn and then from the first again."
    )

    def listed_for(self, shot: Shot) -> Path:
        return self.snapshots[shot.number % len(self.snapshots)]


class ReplayCameraSettings(ReplaySettings, CameraSettings):
    pass


class ReplayCamera(Camera):
    """Recorded photographs: those listed, or each listed folder's with this camera's name."""

    settings: ReplayCameraSettings

    def _open(self) -> None:
        self._fronts = {
            path: path if path.is_file() else self._photo_in(path)
            for path in self.settings.snapshots
        }

    def _expose(self, shot: Shot) -> Exposure:
        """On time by definition: a busy machine must not add skew to a recording."""
        shot.wait()
        return Exposure(self._download(shot), shot.at)

    def _download(self, shot: Shot) -> bytes:
        return read_at_most(self._photo_of(shot))

    def _photo_of(self, shot: Shot) -> Path:
        listed = self.settings.listed_for(shot)
        if shot.turnaround and (
            back := find_turnaround(listed.parent if listed.is_file() else listed)
        ):
            with suppress(InputError):
                return self._photo_in(back)
        return self._fronts[listed]

    def _photo_in(self, folder: Path) -> Path:
        return find_snapshot_files(folder, [self.name])[0][self.name]


class ReplayDepthSensor(DepthSensor):
    """Recorded depth maps and colour frames: each snapshot's, where it has them."""

    settings: ReplaySettings

    def _open(self) -> None:
        listed = self.settings.snapshots
        folders = [*listed, *filter(None, map(find_turnaround, listed))]
        self._depths = {folder: find_snapshot_files(folder, [])[1] for folder in folders}
        self._decoded: tuple[Path | None, DepthMap | None] = (None, None)
        self._next_number = 0
        self._preview()  # so that the first shot does not wait for the decoder's import

    def _capture(self, shot: Shot) -> DepthMap | None:
        self._next_number = shot.number + 1
        return self._depth_of(shot)

    def _capture_colour(self, shot: Shot) -> bytes | None:
        path = find_depth_colour(self._folder_of(shot))
        return read_at_most(path) if path else None

    def _preview(self) -> DepthMap | None:
        return self._depth_of(Shot.soon(self._next_number))

    def _folder_of(self, shot: Shot) -> Path:
        folder = self.settings.listed_for(shot)
        return (find_turnaround(folder) if shot.turnaround else None) or folder

    def _depth_of(self, shot: Shot) -> DepthMap | None:
        from boothkit.photos import decode_depth  # OpenCV, which a camera's process is spared

        path = self._depths.get(self._folder_of(shot))
        if path != self._decoded[0]:
            self._decoded = path, decode_depth(read_at_most(path), str(path)) if path else None
        return self._decoded[1]
