"""SQLite connections for any thread, and the schema's version."""

import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib import resources
from pathlib import Path
from typing import Any

from boothkit.errors import BoothError
from capturectl.store.errors import CatalogueError, DiskFullError
from capturectl.store.search import plain

VERSION = 2

_BUSY_TIMEOUT_S = 30
# Each connection has a cache of its own, which would otherwise grow with the catalogue to 2 MB.
_SETTINGS = ("synchronous = FULL", "secure_delete = ON", "temp_store = MEMORY", "cache_size = -64")
_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Database:
    """Each use borrows a connection of its own, so a reader never waits for a writer.

    With `in_memory` it is a copy of the file, which is neither locked nor upgraded.
    """

    def __init__(self, path: Path, *, in_memory: bool = False) -> None:
        self._path = path
        self._uri = f"{path.as_uri()}?mode=rw"  # a file that has gone must not be made anew
        self._idle: list[sqlite3.Connection] = []
        self._watcher: sqlite3.Connection | None = None
        self._inode = path.stat().st_ino
        self._damage: CatalogueError | None = None
        if in_memory:
            self._uri = f"file:{secrets.token_hex(8)}?mode=memory&cache=shared"
            self._load_copy()

    @property
    def version(self) -> int:
        return self.rows("PRAGMA user_version")[0][0]

    def upgrade(self) -> None:
        """To the newest schema, in one commit."""
        version = self.version
        if version > VERSION:
            raise BoothError(
                f"{self._path} is a version {version} store, "
                f"and this capturectl reads up to {VERSION}.",
                "Upgrade capturectl.",
            )
        schema = resources.files(__package__) / "schema"
        steps = [(schema / f"{n + 1}.sql").read_text() for n in range(version, VERSION)]
        if steps:
            with self._connection() as connection:
                connection.execute("PRAGMA journal_mode = WAL")
                connection.executescript(
                    f"BEGIN IMMEDIATE; {';'.join(steps)}; PRAGMA user_version = {VERSION}; COMMIT;"
                )

    def rows(self, query: str, /, **values: Any) -> list[sqlite3.Row]:
        with self._connection() as connection:
            return connection.execute(query, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """The only writer, in any process, until the block ends. On disk once it has."""
        with self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    def check(self) -> None:
        """Read every page and index."""
        if self.rows("PRAGMA integrity_check(1)")[0][0] != "ok":
            self._damage = CatalogueError.at(self._path, "is damaged")
        self.check_in_place()

    def check_in_place(self) -> None:
        """Raise if damage was met, or the file has gone: open connections would never notice."""
        if self._damage:
            raise self._damage
        with suppress(FileNotFoundError):
            if self._path.stat().st_ino == self._inode:
                return
        raise CatalogueError.at(self._path, "was deleted or replaced")

    def last_written(self) -> int:
        """Differs after a commit by any program. Call it from one thread."""
        # The number means something only within a connection, and one that never writes.
        with self._explaining():
            self._watcher = self._watcher or self._connect()
            return self._watcher.execute("PRAGMA data_version").fetchall()[0][0]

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
        if self._watcher:
            self._watcher.close()
        while self._idle:
            self._idle.pop().close()

    def _load_copy(self) -> None:
        # SQLite reads a write-ahead log only where it may write an index beside it.
        with tempfile.TemporaryDirectory() as folder, self._connection() as memory:
            for name in (self._path.name, f"{self._path.name}-wal"):
                with suppress(FileNotFoundError):
                    shutil.copyfile(self._path.with_name(name), Path(folder, name))
            with closing(sqlite3.connect(Path(folder, self._path.name))) as copy:
                copy.backup(memory)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with self._explaining():
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect()
            try:
                yield connection
            finally:
                connection.rollback()
                self._idle.append(connection)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0)
            if code in _FULL:
                raise DiskFullError.at(self._path.parent) from error
            if code & 0xFF in _DAMAGED:
                self._damage = CatalogueError.at(self._path, f"is damaged ({error})")
            self.check_in_place()
            raise BoothError(
                f"Cannot use {self._path}: {error}.", "Check the disk and its permissions."
            ) from error

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._uri, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            for setting in _SETTINGS:
                connection.execute(f"PRAGMA {setting}")
        except sqlite3.DatabaseError:
            connection.close()
            raise
        connection.row_factory = sqlite3.Row
        connection.create_function("plain", 1, plain, deterministic=True)
        return connection


def insert(connection: sqlite3.Connection, table: str, columns: dict[str, Any]) -> None:
    values = ", ".join(f":{column}" for column in columns)
    connection.execute(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({values})", columns)
