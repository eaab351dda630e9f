"""A take's files, read only through their checksums."""

import io
import json
import sqlite3
from contextlib import suppress
from pathlib import Path

from capturectl.store.errors import DamagedError, UnreadableError
from capturectl.store.folders import (
    AVATAR_FILES,
    OVERLAY_FILE,
    PREVIEW_FILE,
    SNAPSHOT,
    TURNAROUND,
    VARIANT_PREFIX,
    Folders,
    avatar_folder,
    calibration_name,
    kept_entries,
)
from capturectl.wire import checksum

CALIBRATION = "calibration.json"  # it lies outside the take's folder, shared with other takes


class TakeFiles:
    """Names are paths within the take's folder, such as "avatar-2/avatar.glb"."""

    def __init__(self, folders: Folders, row: sqlite3.Row) -> None:
        self._folders, self._row = folders, row
        self._home = folders.takes / row["id"]
        self._checksums: dict[str, int] = json.loads(row["checksums"])

    def names(self) -> list[str]:
        """Every file that there should be. Version 1 recorded only some, so the disk has a say."""
        kept = kept_entries(self._row)
        found = {str(path.relative_to(self._home)) for path in self._home.glob("*/[!.]*")}
        found |= {OVERLAY_FILE} if (self._home / OVERLAY_FILE).exists() else set()
        found |= {*self._checksums, *self.essential()}
        names = {n for n in found if n.split("/")[0] in kept and f"/{VARIANT_PREFIX}" not in n}
        return sorted(names | ({CALIBRATION} if self._row["has_photos"] else set()))

    def essential(self) -> list[str]:
        """The files without which its newest avatar is no avatar."""
        job = self._row["held_job"] or self._row["live_job"]
        names = (f"{avatar_folder(job)}/{name}" for name in AVATAR_FILES if name != PREVIEW_FILE)
        return list(names) if job else []

    def sources(self, *, turnaround: bool = True) -> list[str]:
        """The files that a fit reads."""
        entries = (CALIBRATION, SNAPSHOT, TURNAROUND) if turnaround else (CALIBRATION, SNAPSHOT)
        return [name for name in self.names() if name.split("/")[0] in entries]

    def named(self, name: str, job: int | None = None, *, approved: bool = False) -> str | None:
        """Where an avatar's file or the landmark overlay belongs; by default, the newest's."""
        row = self._row
        job = job or (not approved and row["held_job"]) or row["live_job"]
        if name == OVERLAY_FILE and row["has_photos"]:
            return name
        if name in AVATAR_FILES and job and job in (row["held_job"], row["live_job"]):
            return f"{avatar_folder(job)}/{name}"
        return None

    def path(self, name: str) -> Path:
        if name == CALIBRATION:
            return self._folders.calibrations / self._row["calibration"]
        return self._home / name

    def read(self, name: str) -> bytes:
        try:
            data = self.path(name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            raise DamagedError.of(self._row["id"], name, "is missing") from None
        except OSError as error:
            fault = f"cannot be read ({error.strerror})"
            raise UnreadableError.of(self._row["id"], name, fault) from error
        if not self.is_whole(name, data):
            raise DamagedError.of(self._row["id"], name, "is damaged")
        return data

    def is_whole(self, name: str, data: bytes) -> bool:
        if name == CALIBRATION:
            return calibration_name(data) == self._row["calibration"]
        if name in self._checksums:
            return checksum(data) == self._checksums[name]
        return _decodes(name, data)

    def faults(self, names: list[str]) -> dict[str, DamagedError]:
        found = {}
        for name in names:
            try:
                self.read(name)
            except DamagedError as error:
                found[name] = error
        return found


def _decodes(name: str, data: bytes) -> bool:
    """The only test there is of a file that has no checksum."""
    if name.endswith(".glb"):
        return data[:4] == b"glTF" and int.from_bytes(data[8:12], "little") == len(data)
    from PIL import Image

    with suppress(OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        if name.endswith(".json"):
            return isinstance(json.loads(data), dict)
        with Image.open(io.BytesIO(data)) as image:
            image.draft("L", (64, 64))
            image.load()
        return True
    return False
