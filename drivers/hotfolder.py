"""Any camera whose own software saves its photographs in a folder."""

import subprocess
import tempfile
import time
import zlib
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import Field

from drivers.base import Camera, Shot, is_whole_photo
from drivers.faults import PermanentFault, TemporaryFault
from drivers.settings import CameraSettings, ConfigPath

_SUFFIXES = (".jpg", ".jpeg", ".png")
_POLL_S = 0.02
_OUTPUT_BYTES = 300


class HotFolderSettings(CameraSettings):
    folder: ConfigPath = Field(description="Where this camera's software saves its photographs.")
    command: list[str] = Field(
        default=[],
        description='What fires the camera, such as ["/opt/fire", "top"]. It runs in the folder.',
    )
    subfolders: bool = Field(default=False, description="Look in the folders within it too.")
    settle_ms: float = Field(
        default=150, ge=0, le=10_000, description="A file is finished once unchanged for this long."
    )
    delete: bool = Field(
        default=False, description="Delete each photograph that is taken, and its RAW twin."
    )


class _Stamp(NamedTuple):
    inode: int
    size: int
    modified_ns: int


class HotFolderCamera(Camera):
    """A camera whose own software saves photographs in a folder, fired by an optional command."""

    settings: HotFolderSettings
    hang_remedy = "Check that the folder can be listed, and any network share that it is on."

    def _open(self) -> None:
        self._check()
        self._process: subprocess.Popen[bytes] | None = None
        self._output = self.cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.cleanup.callback(self._end_command)
        self._checksums: deque[int] = deque(maxlen=16)  # of earlier photographs
        self._prepare()

    def _check(self) -> None:
        if not self.settings.folder.is_dir():
            raise TemporaryFault(
                f"The folder {self.settings.folder} is missing.", "Create it, or mount its share."
            )

    def _prepare(self) -> None:
        """Note the leftovers. Only the newest may be written over by the next photograph."""
        self._check()
        self._leftovers = self._listing()
        self._replaceable: Path | None = None
        if self._leftovers:
            newest = max(self._leftovers, key=lambda path: self._leftovers[path].modified_ns)
            if data := _read_whole(newest):
                self._replaceable = newest
                self._checksums.append(zlib.crc32(data))

    def _release(self, shot: Shot) -> None:
        if not self.settings.command:
            return
        self._output.seek(0)
        self._output.truncate()
        try:
            self._process = subprocess.Popen(
                self.settings.command,
                cwd=self.settings.folder,
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise PermanentFault(
                f"{self.settings.command[0]} cannot be run: {error.strerror}.",
                "Give its full path, and each argument as an item of its own.",
            ) from error

    def _download(self, shot: Shot) -> bytes:
        # Short of the timeout, so that the advice below is heard before the process is killed.
        deadline = shot.at + 0.9 * self.settings.timeout_s
        arrivals: dict[Path, _Stamp] = {}
        changed_at = time.monotonic()
        while time.monotonic() < deadline:
            fired = self._command_has_ended()
            if (now := self._arrivals()) != arrivals:
                arrivals, changed_at = now, time.monotonic()
            settled = 1000 * (time.monotonic() - changed_at) >= self.settings.settle_ms
            if fired and settled and (data := self._take(list(arrivals))):
                return data
            time.sleep(_POLL_S)
        if not self._command_has_ended():
            raise TemporaryFault(
                f"{self.settings.command[0]} did not end in time.", "Raise timeout_s, or mend it."
            )
        if unfinished := [path for path in arrivals if not _read_whole(path)]:
            raise TemporaryFault(
                f"{unfinished[0].name} was still incomplete at the deadline.", "Raise timeout_s."
            )
        raise TemporaryFault(
            f"No new JPEG or PNG came to {self.settings.folder} in time.",
            "Check that its software is running and saves JPEGs there, or raise timeout_s.",
        )

    def _take(self, arrivals: list[Path]) -> bytes | None:
        """The one new photograph, once every new file is whole."""
        contents = {path: _read_whole(path) for path in arrivals}
        if not all(contents.values()):
            return None
        new = {
            data: path
            for path, data in sorted(contents.items())
            if data and zlib.crc32(data) not in self._checksums
        }
        if len(new) > 1:
            names = ", ".join(path.name for path in new.values())
            raise TemporaryFault(
                f"Several photographs came for one shot: {names}.",
                "Give each camera a folder of its own, and set it to take single shots.",
            )
        if not new:
            return None
        [(data, path)] = new.items()
        self._checksums.append(zlib.crc32(data))
        if self.settings.delete:
            _delete_with_twins(path)
        self._prepare()
        return data

    def _arrivals(self) -> dict[Path, _Stamp]:
        """Files that are no leftover, whether renamed or still being written."""
        old = set(self._leftovers.values())
        return {
            path: stamp
            for path, stamp in self._listing().items()
            if stamp not in old and (path not in self._leftovers or path == self._replaceable)
        }

    def _listing(self) -> dict[Path, _Stamp]:
        folder, stamps = self.settings.folder, {}
        for path in folder.glob("**/*" if self.settings.subfolders else "*"):
            hidden = any(part[0] in ".~" for part in path.relative_to(folder).parts)
            if path.suffix.lower() in _SUFFIXES and not hidden:
                with suppress(OSError):  # it has just been renamed
                    status = path.stat()
                    stamps[path] = _Stamp(status.st_ino, status.st_size, status.st_mtime_ns)
        return stamps

    def _command_has_ended(self) -> bool:
        if self._process is None:
            return True
        if status := self._process.poll():
            self._output.seek(0)
            said = " ".join(self._output.read()[-_OUTPUT_BYTES:].decode(errors="replace").split())
            raise TemporaryFault(
                f"{self.settings.command[0]} failed with status {status}. {said}".strip(),
                "Check the camera, and try the command by hand as the booth's user.",
            )
        return status == 0

    def _end_command(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()


def _read_whole(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except (FileNotFoundError, PermissionError):  # renamed, or on Windows still open for writing
        return None
    return data if is_whole_photo(data) else None


def _delete_with_twins(photo: Path) -> None:
    try:
        for path in photo.parent.iterdir():
            if path.stem == photo.stem and path.is_file():
                path.unlink(missing_ok=True)
    except OSError as error:
        raise PermanentFault(
            f"{error.filename} cannot be deleted: {error.strerror}.",
            "Let the booth's user write to the folder, or set delete = false.",
        ) from error
