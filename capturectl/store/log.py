"""The ordered log that hosts follow. It holds only the latest event of each avatar."""

import errno
import json
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass

from boothkit.errors import BoothError
from capturectl import wire
from capturectl.store.database import Database
from capturectl.store.folders import Folders

_PASSING = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)  # no reason to skip an avatar for good
_IN_GROUPS = "(:groups = '[]' OR group_name IN (SELECT value FROM json_each(:groups)))"


class DamagedAvatarError(BoothError):
    """The stored files are not the ones that were published."""


@dataclass(frozen=True)
class Entry:
    seq: int
    id: str
    job: int | None  # None for a removal
    revision: int
    name: str
    group_name: str
    regrouped: bool
    crc32: int


class Log:
    def __init__(self, database: Database, folders: Folders) -> None:
        self._database = database
        self._folders = folders
        self.booth: str = database.rows("SELECT id FROM booth")[0]["id"]

    def head(self) -> int:
        return self._database.rows("SELECT coalesce(max(seq), 0) FROM events")[0][0]

    def next(self, after: int, groups: Sequence[str] = ()) -> Entry | None:
        """The next entry that a host of these groups (of all, if none) must act on."""
        return self._entry(
            f"seq > :after AND (job IS NULL OR regrouped OR {_IN_GROUPS}) ORDER BY seq",
            after=after,
            groups=json.dumps(groups),
        )

    def live(self, avatar_id: str) -> Entry | None:
        return self._entry("id = :id AND job IS NOT NULL", id=avatar_id)

    def before_last(self, count: int, groups: Sequence[str] = ()) -> int:
        """The cursor from which a host gets the last `count` avatars, and no older removal."""
        head = self.head()
        if count == 0:
            return head
        live = f"job IS NOT NULL AND {_IN_GROUPS}"
        first = self._entry(
            f"{live} ORDER BY seq DESC", skip=count - 1, groups=json.dumps(groups)
        ) or self._entry(f"{live} ORDER BY seq", groups=json.dumps(groups))
        return first.seq - 1 if first else head

    def removal(self, entry: Entry) -> wire.Removal:
        return wire.Removal(self.booth, entry.seq, entry.id)

    def read(self, entry: Entry) -> wire.Avatar | wire.Removal:
        if entry.job is None:
            return self.removal(entry)
        folder = self._folders.avatar(entry.id, entry.job)
        try:
            glb = (folder / "avatar.glb").read_bytes()
            metadata = json.loads((folder / "avatar.json").read_bytes())
        except (OSError, ValueError) as error:
            if isinstance(error, OSError) and error.errno in _PASSING:
                raise
            glb = None
        if glb is None or wire.checksum(glb) != entry.crc32:
            raise DamagedAvatarError(
                f"The files of avatar {entry.id} are damaged or missing.",
                "Check the disk, then refit or forget it.",
            )
        return wire.Avatar(
            booth=self.booth,
            seq=entry.seq,
            id=entry.id,
            revision=entry.revision,
            name=entry.name,
            group=entry.group_name,
            metadata=metadata,
            crc32=entry.crc32,
            view=memoryview(glb),
        )

    def preview(self, entry: Entry) -> bytes | None:
        try:
            return (self._folders.avatar(entry.id, entry.job or 0) / "preview.png").read_bytes()
        except FileNotFoundError:
            return None

    def _entry(self, where: str, skip: int = 0, **values: object) -> Entry | None:
        query = f"SELECT * FROM events WHERE {where} LIMIT 1 OFFSET {skip:d}"
        rows = self._database.rows(query, **values)
        return Entry(**dict(rows[0])) if rows else None


def append_avatar(connection: sqlite3.Connection, take_id: str) -> None:
    """Announce the take's live avatar, in the transaction that made it live."""
    connection.execute(
        """REPLACE INTO events
        SELECT ?, id, live_job, takes.revision, json_extract(options, '$.name'), takes.group_name,
               coalesce(regrouped OR events.group_name != takes.group_name, 0), takes.crc32
        FROM takes LEFT JOIN events USING (id) WHERE id = ?""",
        (_next_seq(connection), take_id),
    )


def append_removal(connection: sqlite3.Connection, take_id: str) -> None:
    connection.execute(
        "REPLACE INTO events (seq, id) VALUES (?, ?)", (_next_seq(connection), take_id)
    )


def _next_seq(connection: sqlite3.Connection) -> int:
    # Following the clock, a store restored from a backup does not reuse numbers that hosts
    # have already passed.
    [head] = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
    return max(head + 1, time.time_ns() // 10**6)
