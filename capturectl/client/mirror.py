"""A folder that holds what the booths hold: <id>/avatar.glb and avatar.json."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

from boothkit.files import write_atomically
from capturectl.wire import Assignment, Avatar, Removal


class Mirror:
    """Applying an event twice does nothing the second time, so a crash causes no duplicate."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._staging = folder / ".staging"
        self.cursor = folder / ".cursor.json"
        self._assignment = folder / "assignment.json"
        folder.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(self._staging, ignore_errors=True)

    def glb(self, avatar: Avatar) -> Path:
        return self._folder / avatar.id / "avatar.glb"

    def add(self, avatar: Avatar) -> bool:
        """Whether it was new. A new avatar's folder appears whole."""
        home = self.glb(avatar).parent
        if self._record(home).get("seq") == avatar.seq and self.glb(avatar).exists():
            return False
        folder = home if home.exists() else self._staging
        folder.mkdir(exist_ok=True)
        fields = ("id", "booth", "seq", "revision", "name", "group", "crc32")
        record = avatar.metadata | {field: getattr(avatar, field) for field in fields}
        write_atomically(folder / "avatar.glb", avatar.glb)
        write_atomically(folder / "avatar.json", _as_json(record))
        if folder != home:
            folder.rename(home)
        return True

    def remove(self, removal: Removal) -> bool:
        """Whether it was here. A booth can erase only the folders that it filled."""
        home = self._folder / removal.id
        if _read(self._assignment).get("id") == removal.id:
            self._assignment.unlink()  # it holds their name
        if self._record(home).get("booth") != removal.booth:
            return False
        shutil.rmtree(home.rename(self._staging))
        return True

    def assign(self, assignment: Assignment) -> None:
        """The file is there while a guest is. A booth can send away only its own."""
        if assignment.id:
            write_atomically(self._assignment, _as_json({"version": 1, **asdict(assignment)}))
        elif _read(self._assignment).get("booth") == assignment.booth:
            self._assignment.unlink()

    def _record(self, home: Path) -> dict[str, Any]:
        return _read(home / "avatar.json")


def _as_json(record: dict[str, Any]) -> bytes:
    return json.dumps(record, indent=2).encode() + b"\n"


def _read(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
