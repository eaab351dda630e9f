"""Opening a store, and looking things up in it."""

import sqlite3
from pathlib import Path
from typing import Self

from boothkit.errors import InputError
from capturectl.store.errors import DiskFullError
from capturectl.store.folders import AVATAR_FILES, DATABASE_FILE, OVERLAY_FILE, Folders
from capturectl.store.ledger import Ledger
from capturectl.store.log import Log
from capturectl.store.records import Job, Retention, State, Summary, Take
from capturectl.wire import clean_label


class Catalogue:
    """The reading half of `Store`. Nothing here waits for a writer, once it is open."""

    def __init__(self, data_dir: Path, retention: Retention | None = None) -> None:
        self.retention = retention or Retention()
        self._folders = Folders(data_dir)
        self._ledger = Ledger(self._folders)
        self._database = self._ledger.database
        self.log = Log(self._database, self._folders)

    @classmethod
    def existing(cls, data_dir: Path) -> Self:
        if not (data_dir / DATABASE_FILE).exists():
            raise InputError(f"No booth has run in {data_dir}.", "Check --data-dir.")
        return cls(data_dir)

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def take(self, take_id: str) -> Take:
        return Take.of(self._ledger.row(take_id))

    def takes(
        self,
        limit: int | None = 50,
        before: str | None = None,
        state: State | None = None,
        group: str | None = None,
    ) -> list[Take]:
        """Newest first, starting after the take `before`."""
        filters = {
            "position < :position": before is not None,
            "state = :state": state is not None,
            "group_name = :group": group is not None,
        }
        where = " AND ".join(test for test, wanted in filters.items() if wanted) or "1"
        rows = self._database.rows(
            f"SELECT * FROM takes WHERE {where} ORDER BY position DESC LIMIT :limit",
            position=None if before is None else self._ledger.row(before)["position"],
            state=state,
            group=clean_label(group or "", "group"),
            limit=-1 if limit is None else limit,
        )
        return [Take.of(row) for row in rows]

    def file(self, take_id: str, name: str) -> Path | None:
        """A file of the take's newest avatar, or its landmark overlay."""
        row = self._ledger.row(take_id)
        path = self._path_of(row, row["held_job"] or row["live_job"], name)
        return path if path and path.exists() else None

    def photos(self, take_id: str) -> tuple[Path, Path] | None:
        """The snapshot folder and its calibration file, for as long as they are kept."""
        return self._folders.photos(self._ledger.row(take_id))

    def unfinished(self, limit: int = 50) -> list[Job]:
        """The jobs, among the latest takes' and oldest first, whose avatar lacks its preview."""
        rows = self._database.rows("SELECT * FROM takes ORDER BY position DESC LIMIT :n", n=limit)
        return [
            self._job(row, number)
            for row in reversed(rows)
            if (number := row["held_job"] or row["live_job"])
            and not (self._folders.avatar(row["id"], number) / "preview.png").exists()
        ]

    def summary(self) -> Summary:
        rows = self._database.rows("SELECT * FROM totals")
        counts = {State(row["state"]): row["takes"] for row in rows}
        return Summary(counts, sum(row["bytes"] for row in rows), self._folders.free_bytes())

    def check_space(self) -> None:
        if self._folders.free_bytes() < (self.retention.min_free_bytes or 0):
            raise DiskFullError.at(self._folders.root)

    def _job(self, row: sqlite3.Row, number: int) -> Job:
        take = Take.of(row)
        snapshot, calibration = self._folders.photos(row) or (None, None)
        return Job(take.id, number, snapshot, calibration, take.options, take.force)

    def _path_of(self, row: sqlite3.Row, job: int | None, name: str) -> Path | None:
        if name == OVERLAY_FILE and row["has_photos"]:
            return self._folders.overlay(row["id"])
        if name in AVATAR_FILES and job and job in (row["held_job"], row["live_job"]):
            return self._folders.avatar(row["id"], job) / name
        return None
