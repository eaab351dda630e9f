"""Changing a take's row and its files together, so that a crash leaves the old take or the new.

Files are written before the commit that names them, and erased after the commit that disowns
them. A marker in pending/ spans both, so recovery reads the markers and never the whole store.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from capturectl.store.database import Database
from capturectl.store.errors import DiskFullError, UnknownTakeError
from capturectl.store.folders import Folders, erase
from capturectl.wire import is_id

_SCRUB = "scrub"  # a marker's name in place of an id: the database holds deleted rows


class Ledger:
    def __init__(self, folders: Folders) -> None:
        self.folders = folders
        with folders.reporting_full_disk():
            folders.create()
            try:
                self.database = self._open()
            except DiskFullError:
                folders.release_reserve()
                self.database = self._open()

    def _open(self) -> Database:
        # Two processes must not both create the schema.
        with self.folders.lock(alone=True):
            return Database(self.folders.database)

    def find(self, take_id: str) -> sqlite3.Row | None:
        if not is_id(take_id):
            return None
        rows = self.database.rows("SELECT * FROM takes WHERE id = :id", id=take_id)
        return rows[0] if rows else None

    def row(self, take_id: str) -> sqlite3.Row:
        row = self.find(take_id)
        if row is None:
            raise UnknownTakeError.of(take_id)
        return row

    @contextmanager
    def changing(self, take_id: str) -> Iterator[sqlite3.Connection]:
        """A transaction within which the take's files may be written or disowned."""
        if not is_id(take_id):
            raise UnknownTakeError.of(take_id)
        with self.folders.reporting_full_disk(), self.folders.lock(alone=False):
            marker = self.folders.mark(take_id)
            try:
                with self.database.transaction() as connection:
                    yield connection
            finally:
                # The outcome is decided. If tidying finds no room, the marker keeps it for later.
                with suppress(DiskFullError):
                    self._reconcile(take_id)
                    marker.unlink()

    def owe_scrub(self) -> None:
        """Call within the transaction that deletes personal details, and `tidy` after it."""
        self.folders.mark(_SCRUB)

    def tidy(self) -> None:
        """Finish what crashed writers left, scrub the database, and drop unused calibrations."""
        with self.folders.lock(alone=True):
            markers = list(self.folders.pending.iterdir())
            subjects = {marker.stem for marker in markers}
            done = set(filter(is_id, subjects - {_SCRUB}))
            for take_id in done:
                self._reconcile(take_id)
            if _SCRUB in subjects and self.database.scrub():
                done.add(_SCRUB)
            for marker in markers:
                if marker.stem in done:
                    marker.unlink()
            self._drop_unused_calibrations()

    def _reconcile(self, take_id: str) -> None:
        with self.database.transaction() as connection:
            row = self.find(take_id)
            self.folders.prune(take_id, row)
            if row is not None and (size := self.folders.size(take_id)) != row["bytes"]:
                update(connection, take_id, bytes=size)

    def _drop_unused_calibrations(self) -> None:
        query = "SELECT 1 FROM takes WHERE has_photos AND calibration = :name LIMIT 1"
        for path in self.folders.calibrations.iterdir():
            if not self.database.rows(query, name=path.name):
                erase(path)


def update(connection: sqlite3.Connection, take_id: str, **columns: Any) -> None:
    assignments = ", ".join(f"{column} = :{column}" for column in columns)
    connection.execute(f"UPDATE takes SET {assignments} WHERE id = :id", {**columns, "id": take_id})
