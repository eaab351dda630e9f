"""Changing takes' rows and their files together, so that a crash leaves the old or the new.

Files are written before the commit that names them, and erased after the commit that disowns
them. A marker in pending/ spans both, so recovery reads the markers and never the whole store.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from boothkit.errors import BoothError
from capturectl import control
from capturectl.store import forgotten
from capturectl.store.clock import Clock, Instant, Reading
from capturectl.store.database import VERSION, Database
from capturectl.store.errors import CatalogueError, DiskFullError, UnknownTakeError
from capturectl.store.folders import MANIFEST_FILE, Folders, erase, kept_entries
from capturectl.store.manifest import Manifest
from capturectl.wire import checksum, is_id

# Markers' names in place of an id.
SCRUB = "scrub"  # the database holds deleted rows
EVERYTHING = "everything"  # any take's files may differ from its row

_TAKE = "SELECT * FROM takes WHERE id = :id"
_GUEST = """SELECT * FROM takes WHERE guest =
    (SELECT guest FROM takes WHERE id = :id OR guest = :id OR avatar_id = :id LIMIT 1)
    ORDER BY position DESC"""


class Change:
    """One transaction. It reads its own writes, and marks each take before touching it."""

    def __init__(self, connection: sqlite3.Connection, folders: Folders) -> None:
        self.connection, self.folders = connection, folders
        self.markers: dict[str, Path] = {}

    def rows(self, query: str, /, **values: Any) -> list[sqlite3.Row]:
        return self.connection.execute(query, values).fetchall()

    def find(self, take_id: str) -> sqlite3.Row | None:
        return next(iter(_looked_up(self, _TAKE, take_id)), None)

    def row(self, take_id: str) -> sqlite3.Row:
        return _known(self, _TAKE, take_id)[0]

    def guest(self, any_id: str) -> list[sqlite3.Row]:
        """The takes, newest first, of the guest who has this id or a take of this id."""
        return _known(self, _GUEST, any_id)

    def touch(self, take_id: str) -> None:
        if take_id not in self.markers:
            self.markers[take_id] = self.folders.mark(take_id)

    def update(self, take_id: str, **columns: Any) -> None:
        self.touch(take_id)
        assignments = ", ".join(f"{column} = :{column}" for column in columns)
        self.rows(f"UPDATE takes SET {assignments} WHERE id = :id", **columns, id=take_id)

    def update_guest(self, any_id: str, **columns: Any) -> None:
        for row in self.guest(any_id):
            if any(row[column] != value for column, value in columns.items()):
                self.update(row["id"], **columns)

    def write(self, take_id: str, folder: str, files: Mapping[str, bytes]) -> None:
        """Put files in one of a take's folders, and their checksums in its row."""
        self.touch(take_id)
        self.folders.write(self.folders.takes / take_id / folder, files)
        added = {str(Path(folder, name)): checksum(data) for name, data in files.items()}
        checksums = json.loads(self.row(take_id)["checksums"]) | added
        self.update(take_id, checksums=json.dumps(checksums), bytes=self.folders.size(take_id))

    def owe_scrub(self) -> None:
        """Call on deleting personal details. `Ledger.tidy` pays."""
        self.folders.mark(SCRUB)

    def drop_stale_checksums(self) -> None:
        for row in filter(None, map(self.find, list(self.markers))):
            kept, checksums = kept_entries(row), json.loads(row["checksums"])
            fresh = {name: crc for name, crc in checksums.items() if name.split("/")[0] in kept}
            if fresh != checksums:
                self.update(row["id"], checksums=json.dumps(fresh))


class Ledger:
    def __init__(self, folders: Folders) -> None:
        self.folders = folders
        self.clock = Clock(folders.clock)
        self.refusal = folders.refusal()
        self.has_manifests = True  # unless it is of version 1, and cannot be upgraded
        if self.refusal:
            self.database = self._open()
            return
        with folders.reporting_full_disk():
            folders.create()
            # Two processes must not both create the schema.
            with folders.lock(alone=True):
                try:
                    self.database = self._open()
                except DiskFullError:
                    folders.release_reserve()
                    self.database = self._open()
        with suppress(DiskFullError), folders.reporting_full_disk():
            folders.keep_booth_id(self.database.rows("SELECT id FROM booth")[0]["id"])
            if not self.clock.is_set:
                self.set_clock()
            if any(folders.pending.glob(f"{EVERYTHING}.*")):
                self.tidy()

    def find(self, take_id: str) -> sqlite3.Row | None:
        return next(iter(_looked_up(self.database, _TAKE, take_id)), None)

    def row(self, take_id: str) -> sqlite3.Row:
        return _known(self.database, _TAKE, take_id)[0]

    def guest(self, any_id: str) -> list[sqlite3.Row]:
        return _known(self.database, _GUEST, any_id)

    def manifest(self, row: sqlite3.Row) -> Manifest:
        events = self.database.rows("SELECT * FROM events WHERE id = :id", id=row["avatar_id"])
        return Manifest.of(row, next(iter(events), None))

    def forgotten(self) -> forgotten.Forgotten:
        return forgotten.read(self.folders.root) | self._removals()

    def require_writable(self) -> None:
        if self.refusal:
            raise self.refusal

    @contextmanager
    def changing(self) -> Iterator[Change]:
        self.require_writable()
        change = None
        with self.folders.reporting_full_disk(), self.folders.lock(alone=False):
            try:
                with self.database.transaction() as connection:
                    change = Change(connection, self.folders)
                    yield change
                    change.drop_stale_checksums()
            finally:
                # The outcome is decided. If tidying finds no room, the marker keeps it for later.
                for take_id, marker in change.markers.items() if change else ():
                    with suppress(DiskFullError):
                        self._reconcile(take_id)
                        marker.unlink()

    def at_rest(self) -> AbstractContextManager[None]:
        """A block in which no change is under way."""
        return self.folders.lock(alone=True) if self.folders.pending.exists() else nullcontext()

    def tidy(self) -> None:
        """Finish what crashed writers left, scrub the database, and drop unused calibrations."""
        self.require_writable()
        with self.folders.lock(alone=True):
            markers = list(self.folders.pending.iterdir())
            subjects = {marker.stem for marker in markers}
            done = set()
            for subject in filter(is_id, subjects - {SCRUB}):
                with suppress(DiskFullError):
                    self._reconcile_all() if subject == EVERYTHING else self._reconcile(subject)
                    done.add(subject)
            if SCRUB in subjects and self.database.scrub():
                done.add(SCRUB)
            for marker in markers:
                if marker.stem in done:
                    marker.unlink()
            self._drop_unused_calibrations()

    def set_clock(self) -> None:
        """Begin from the newest take, so that the time since is doubted as any absence is."""
        newest = self.database.rows("SELECT * FROM takes ORDER BY position DESC LIMIT 1")
        now = Instant.now()
        then, offset = (
            (newest[0]["created"], newest[0]["clock_offset"]) if newest else (now.wall, 0)
        )
        self.clock.save(Reading(Instant(then), then - offset).advanced(now))

    def _open(self) -> Database:
        path = self.folders.database
        if not path.exists():
            if self.folders.used:
                raise CatalogueError.at(path, "is missing")
            self.require_writable()
            path.touch(mode=0o600)  # SQLite gives its other files the mode of this one
        database = Database(path, in_memory=bool(self.refusal))
        try:
            version = database.version
            if version == 0 and self.folders.used:
                raise CatalogueError.at(path, "is empty")
            if self.refusal:
                self.has_manifests = version > 1
            elif 0 < version < VERSION:
                if control.is_running(self.folders.root):
                    raise BoothError(
                        f"An older capturectl is running in {self.folders.root}.",
                        "Restart the daemon, which upgrades the store.",
                    )
                self.folders.mark(EVERYTHING)
            database.upgrade()
        except BaseException:
            database.close()
            raise
        return database

    def _reconcile(self, take_id: str) -> None:
        with self.folders.reporting_full_disk(), self.database.transaction() as connection:
            row = self.find(take_id)
            self.folders.prune(take_id, row)
            if row is None:
                forgotten.add(self.folders.root, {take_id: 0} | self._removals(take_id))
                return
            home, content = self.folders.takes / take_id, self.manifest(row).encode()
            if not holds(home / MANIFEST_FILE, content):
                self.folders.write(home, {MANIFEST_FILE: content})
            if (size := self.folders.size(take_id)) != row["bytes"]:
                connection.execute("UPDATE takes SET bytes = ? WHERE id = ?", (size, take_id))

    def _reconcile_all(self) -> None:
        for row in self.database.rows("SELECT id FROM takes"):
            self._reconcile(row["id"])
        known = forgotten.read(self.folders.root)
        if unknown := dict(self._removals().items() - known.items()):
            with self.folders.reporting_full_disk():
                forgotten.add(self.folders.root, unknown)

    def _removals(self, take_id: str | None = None) -> dict[str, int]:
        """Those of erased takes: a guest whose face was withdrawn has a removal too."""
        rows = self.database.rows(
            f"""SELECT id, seq FROM events WHERE job IS NULL {"AND id = :id" if take_id else ""}
            AND id NOT IN (SELECT id FROM takes)""",
            id=take_id,
        )
        return {row["id"]: row["seq"] for row in rows}

    def _drop_unused_calibrations(self) -> None:
        query = "SELECT 1 FROM takes WHERE has_photos AND calibration = :name LIMIT 1"
        for path in self.folders.calibrations.iterdir():
            if not self.database.rows(query, name=path.name):
                erase(path)


def _looked_up(source: Database | Change, query: str, any_id: str) -> list[sqlite3.Row]:
    return source.rows(query, id=any_id) if is_id(any_id) else []


def _known(source: Database | Change, query: str, any_id: str) -> list[sqlite3.Row]:
    if rows := _looked_up(source, query, any_id):
        return rows
    raise UnknownTakeError.of(any_id)


def holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False
