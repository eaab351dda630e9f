"""Opening a store, and looking things up in it."""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from boothkit.errors import InputError
from capturectl.store.errors import DiskFullError, UnknownTakeError
from capturectl.store.files import TakeFiles
from capturectl.store.folders import PREVIEW_FILE, TURNAROUND, Folders
from capturectl.store.ledger import Ledger
from capturectl.store.line import Line
from capturectl.store.log import Log
from capturectl.store.records import Guest, Job, Retention, State, Summary, Take, Turnaround
from capturectl.store.search import matching
from capturectl.wire import clean_label

_LABELS = "plain_name || ' ' || plain_group"
_LATEST = "position = (SELECT max(position) FROM takes AS own WHERE own.guest = takes.guest)"


class Catalogue:
    """The reading half of `Store`. Nothing here waits for a writer, once it is open.

    Where a method takes `any_id`, it is a guest's id or that of any of their takes.
    """

    def __init__(self, data_dir: Path, retention: Retention | None = None) -> None:
        self.retention = retention or Retention()
        self._folders = Folders(data_dir)
        self.ledger = Ledger(self._folders)
        self._database = self.ledger.database
        self.log = Log(self.ledger)
        self.line = Line(self.ledger)

    @classmethod
    def existing(cls, data_dir: Path) -> Self:
        folders = Folders(data_dir)
        if not (folders.database.exists() or folders.used):
            raise InputError(f"No booth has run in {data_dir}.", "Check --data-dir.")
        return cls(data_dir)

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def take(self, take_id: str) -> Take:
        return Take.of(self.ledger.row(take_id))

    def takes(
        self,
        limit: int | None = 50,
        before: str | None = None,
        state: State | None = None,
        group: str | None = None,
        search: str = "",
        name: str = "",
    ) -> list[Take]:
        """Newest first, starting after the take `before`.

        `search` looks in the name, group and id, and `name` in the name alone.
        """
        found, words = matching(search, f"{_LABELS} || ' ' || id || ' ' || guest", "word")
        named, names = matching(name, "plain_name", "name")
        rows = self._page(
            {
                found: True,
                named: True,
                "state = :state": state,
                "group_name = :g": group is not None,
            },
            limit,
            None if before is None else self.ledger.row(before),
            **words | names | {"state": state, "g": clean_label(group or "", "group")},
        )
        return [Take.of(row) for row in rows]

    def guest(self, any_id: str) -> Guest:
        rows = self.ledger.guest(any_id)
        query = "SELECT name FROM stations WHERE guest = :guest"
        stations = self._database.rows(query, guest=rows[0]["guest"])
        return Guest.of(rows, stations[0]["name"] if stations else None)

    def guests(
        self, limit: int | None = 50, before: str | None = None, search: str = ""
    ) -> list[Guest]:
        """By their latest take, newest first, starting after the guest `before`."""
        found, words = matching(search, f"{_LABELS} || ' ' || id || ' ' || guest", "word")
        start = None if before is None else self.ledger.guest(before)[0]
        tests = {_LATEST: True, f"guest IN (SELECT guest FROM takes WHERE {found})": search.strip()}
        guests = []
        for row in self._page(tests, limit, start, **words):
            with suppress(UnknownTakeError):  # forgotten meanwhile
                guests.append(self.guest(row["guest"]))
        return guests

    def stations(self) -> dict[str, Take]:
        """By station, the latest take of the guest who was sent there."""
        # CROSS has SQLite begin with the few stations, and not with every take.
        query = f"SELECT * FROM stations CROSS JOIN takes USING (guest) WHERE {_LATEST}"
        return {row["name"]: Take.of(row) for row in self._database.rows(query)}

    def shared(self, token: str) -> Guest | None:
        """The guest whose link this is, while it lasts."""
        query = "SELECT guest FROM shares WHERE token = :token AND expires > :now"
        if token.isascii():
            for row in self._database.rows(query, token=token, now=self.ledger.clock.read().booth):
                with suppress(UnknownTakeError):
                    return self.guest(row["guest"])
        return None

    def share_expiry(self, token: str) -> float | None:
        """The Unix time at which a link stops working."""
        query = "SELECT expires FROM shares WHERE token = :token"
        rows = self._database.rows(query, token=token) if token.isascii() else []
        return self.ledger.clock.read().as_unix(rows[0]["expires"]) if rows else None

    def files(self, take_id: str) -> TakeFiles:
        return TakeFiles(self._folders, self.ledger.row(take_id))

    def file(self, take_id: str, name: str) -> Path | None:
        """Where a file of the take's newest avatar lies, or its landmark overlay. Unverified."""
        files = self.files(take_id)
        path = files.path(named) if (named := files.named(name)) else None
        return path if path and path.exists() else None

    def photos(self, take_id: str) -> tuple[Path, Path] | None:
        """The snapshot folder and its calibration file, for as long as they are kept."""
        return self._folders.photos(self.ledger.row(take_id))

    def unfinished(self, limit: int = 50) -> list[Job]:
        """The jobs, among the latest takes' and oldest first, whose avatar lacks its preview."""
        rows = self._page({"state != 'damaged'": True}, limit, None)
        return [job for row in reversed(rows) if (job := self.lacking_preview(row["id"]))]

    def lacking_preview(self, take_id: str) -> Job | None:
        row = self.ledger.find(take_id)
        number = row and (row["held_job"] or row["live_job"])
        if row and number and not (self._folders.avatar(take_id, number) / PREVIEW_FILE).exists():
            return self._job(row, number)
        return None

    def summary(self) -> Summary:
        rows = self._database.rows("SELECT * FROM totals")
        counts = {State(row["state"]): row["takes"] for row in rows}
        return Summary(counts, sum(row["bytes"] for row in rows), self._folders.free_bytes())

    def check_space(self) -> None:
        if self._folders.free_bytes() < (self.retention.min_free_bytes or 0):
            raise DiskFullError.at(self._folders.root)

    def _page(
        self, tests: dict[str, object], limit: int | None, start: sqlite3.Row | None, **values: Any
    ) -> list[sqlite3.Row]:
        """The rows that pass those of the tests that are wanted."""
        tests = tests | {"position < :position": start is not None}
        where = " AND ".join(test for test, wanted in tests.items() if wanted) or "1"
        return self._database.rows(
            f"SELECT * FROM takes WHERE {where} ORDER BY position DESC LIMIT :limit",
            position=None if start is None else start["position"],
            limit=-1 if limit is None else limit,
            **values,
        )

    def _job(self, row: sqlite3.Row, number: int) -> Job:
        take = Take.of(row)
        snapshot, calibration = self._folders.photos(row) or (None, None)
        turned = snapshot and take.turnaround in (Turnaround.FITTING, Turnaround.USED)
        turnaround = self._folders.takes / take.id / TURNAROUND if turned else None
        late = bool(row["late"])
        return Job(
            take.id, number, snapshot, calibration, take.options, take.force, late, turnaround
        )
