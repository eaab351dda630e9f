"""The ordered log that hosts follow. It holds only the latest event of each avatar."""

import errno
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from capturectl import wire
from capturectl.store.errors import DamagedError
from capturectl.store.files import TakeFiles
from capturectl.store.folders import PREVIEW_FILE, VARIANT_PREFIX, avatar_folder
from capturectl.store.ledger import Ledger

_PASSING = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)  # the machine's trouble, and not the file's
_IN_GROUPS = "(:groups = '[]' OR group_name IN (SELECT value FROM json_each(:groups)))"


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
    take: str  # whose job it is


class Log:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._database = ledger, ledger.database
        self.booth: str = self._database.rows("SELECT id FROM booth")[0]["id"]
        self.skipped: set[Entry] = set()  # which hosts could not be given, until it is seen to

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

    def assigned(self, station: str) -> Entry | None:
        """The avatar of the guest who was sent to this station."""
        return self._entry(
            """job IS NOT NULL AND id = (SELECT avatar_id FROM stations CROSS JOIN takes
            USING (guest) WHERE stations.name = :station LIMIT 1)""",
            station=station,
        )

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
        try:
            glb, metadata = self._file(entry, "avatar.glb"), self._metadata(entry)
        except DamagedError as error:
            if isinstance(cause := error.__cause__, OSError) and cause.errno in _PASSING:
                raise cause from None
            self.skipped.add(entry)
            raise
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

    def metadata(self, entry: Entry) -> dict[str, Any]:
        """Empty if it cannot be read."""
        with suppress(DamagedError):
            return self._metadata(entry)
        return {}

    def preview(self, entry: Entry) -> bytes | None:
        with suppress(DamagedError):
            return self._file(entry, PREVIEW_FILE)
        return None

    def variant(self, entry: Entry, name: str) -> bytes | None:
        with suppress(OSError):
            return self._variant_path(entry, name).read_bytes()
        return None

    def keep_variant(self, entry: Entry, name: str, data: bytes) -> None:
        """Cache something made from this avatar. It goes with the avatar, and is not verified."""
        path = self._variant_path(entry, name)
        with self._ledger.changing() as change:
            if (row := change.find(entry.take)) and row["live_job"] == entry.job:
                change.touch(entry.take)
                change.folders.write(path.parent, {path.name: data})

    def _variant_path(self, entry: Entry, name: str) -> Path:
        if not re.fullmatch(r"[\w.+-]{1,100}", name):
            raise InputError(f"A variant cannot be called {name!r}.")
        return self._ledger.folders.avatar(entry.take, entry.job or 0) / (VARIANT_PREFIX + name)

    def _file(self, entry: Entry, name: str) -> bytes:
        row = self._ledger.find(entry.take)
        if row is None or row["live_job"] != entry.job:
            raise DamagedError.of(entry.take, name, "has been superseded")
        return TakeFiles(self._ledger.folders, row).read(f"{avatar_folder(row['live_job'])}/{name}")

    def _metadata(self, entry: Entry) -> dict[str, Any]:
        metadata = json.loads(self._file(entry, "avatar.json"))
        return metadata if entry.take == entry.id else metadata | {"id": entry.id}

    def _entry(self, where: str, skip: int = 0, **values: object) -> Entry | None:
        query = f"SELECT * FROM events WHERE {where} LIMIT 1 OFFSET {skip:d}"
        rows = self._database.rows(query, **values)
        return Entry(**dict(rows[0])) if rows else None
