"""How far a host has got in each booth's log."""

import json
from collections.abc import Sequence
from pathlib import Path

from boothkit.errors import InputError
from boothkit.files import write_atomically
from boothkit.text import read_text
from capturectl.wire import Variant

VERSION = 1


class Cursor:
    """Positions are kept by booth id, so a booth may change its address or have several."""

    def __init__(self, path: Path | None, groups: Sequence[str], variant: Variant | None) -> None:
        self._path = path
        self._groups = sorted(groups)
        self.variant = variant or None
        self._changes = variant.changes if variant else {}
        self.positions = self._read(path) if path and path.exists() else {}
        self._saved = dict(self.positions)

    def save(self) -> None:
        if self._path and self.positions != self._saved:
            content = {"version": VERSION, "groups": self._groups, "booths": self.positions}
            content |= {"variant": self._changes} if self._changes else {}
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, json.dumps(content, indent=2).encode() + b"\n")
            self._saved = dict(self.positions)

    def _read(self, path: Path) -> dict[str, int]:
        remedy = "Delete it to receive every retained avatar again."
        try:
            content = json.loads(read_text(path))
            if content["version"] > VERSION:
                raise InputError(f"{path} was saved by a newer capturectl.", "Upgrade this one.")
            positions = {booth: int(seq) for booth, seq in content["booths"].items()}
            groups = sorted(content["groups"])
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise InputError(f"{path} is not a saved cursor.", remedy) from None
        if groups != self._groups:
            # It has passed the other groups' avatars, which would silently never arrive.
            saved_for = f"the groups {groups}" if groups else "all groups"
            raise InputError(f"{path} was saved for {saved_for}.", remedy)
        if content.get("variant", {}) != self._changes:
            raise InputError(f"{path} was saved for another variant.", remedy)
        return positions
