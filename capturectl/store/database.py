"""SQLite connections for any thread, and the schema's version."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import resources
from pathlib import Path
from typing import Any

from boothkit.errors import BoothError
from capturectl.store.errors import DiskFullError

VERSION = 1

_BUSY_TIMEOUT_S = 30
_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)


class Database:
    """Each use borrows a connection of its own, so a reader never waits for a writer."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._idle: list[sqlite3.Connection] = []
        if not path.exists():
            # SQLite gives its other files the mode of this one.
            path.touch(mode=0o600)
        version = self.rows("PRAGMA user_version")[0][0]
        if version > VERSION:
            self.close()
            raise BoothError(
                f"{path} is a version {version} store, and this capturectl reads up to {VERSION}.",
                "Upgrade capturectl.",
            )
        if version == 0:
            schema = resources.files(__package__).joinpath("schema.sql").read_text()
            with self._connection() as connection:
                connection.execute("PRAGMA journal_mode = WAL")
                connection.executescript(
                    f"BEGIN IMMEDIATE; {schema}; PRAGMA user_version = {VERSION}; COMMIT;"
                )

    def rows(self, query: str, **values: Any) -> list[sqlite3.Row]:
        with self._connection() as connection:
            return connection.execute(query, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """The only writer, in any process, until the block ends. On disk once it has."""
        with self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    def scrub(self) -> bool:
        """Leave no trace of deleted rows in the files. False if it must be tried again.

        secure_delete zeroes a row where it lies, but not the copies left by earlier page splits.
        """
        rebuilt = emptied = False
        with suppress(DiskFullError):
            self.rows("VACUUM")
            rebuilt = True
        with suppress(DiskFullError):
            emptied = not self.rows("PRAGMA wal_checkpoint(TRUNCATE)")[0]["busy"]
        return rebuilt and emptied

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect()
            try:
                yield connection
            finally:
                connection.rollback()
                self._idle.append(connection)
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", None) in _FULL:
                raise DiskFullError.at(self._path.parent) from error
            raise BoothError(
                f"Cannot use {self._path}: {error}.",
                "Check the disk. If the file is damaged, move the data directory aside.",
            ) from error

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        connection.row_factory = sqlite3.Row
        for setting in ("synchronous = FULL", "secure_delete = ON", "temp_store = MEMORY"):
            connection.execute(f"PRAGMA {setting}")
        return connection
