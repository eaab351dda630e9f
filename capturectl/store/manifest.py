"""A take's `take.json`: its row and its event, from which a lost catalogue is rebuilt."""

import json
import sqlite3
from dataclasses import dataclass
from typing import Any

from capturectl.wire import checksum

VERSION = 1


@dataclass(frozen=True)
class Manifest:
    take: dict[str, Any]
    event: dict[str, Any] | None = None  # its avatar's, or the removal that bears its id

    @classmethod
    def of(cls, row: sqlite3.Row, event: sqlite3.Row | None) -> "Manifest":
        mine = event is not None and (event["take"] or event["id"]) == row["id"]
        take = {column: value for column, value in dict(row).items() if column != "bytes"}
        # A claim is not written here. A fit that was under way is one to begin again.
        del take["job"]
        take["state"] = "waiting" if take["state"] == "fitting" else take["state"]
        return cls(take, dict(event) if event and mine else None)

    @classmethod
    def decode(cls, content: bytes) -> "Manifest | None":
        """None if it is damaged."""
        try:
            record = json.loads(content)
            manifest = cls(record["take"], record["event"])
        except (ValueError, LookupError, TypeError):
            return None
        return manifest if manifest.encode() == content else None

    def encode(self) -> bytes:
        body = {"version": VERSION, "take": self.take, "event": self.event}
        crc32 = checksum(json.dumps(body).encode())
        return json.dumps(body | {"crc32": crc32}, indent=1).encode() + b"\n"
