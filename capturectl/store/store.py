"""A take's life: stored, claimed by a fit, published, refitted, forgotten."""

import json
import secrets
import sqlite3
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from boothkit.files import write_atomically
from capturectl.store import erasure
from capturectl.store.catalogue import Catalogue
from capturectl.store.errors import DiskFullError, StateError
from capturectl.store.ledger import update
from capturectl.store.log import append_avatar
from capturectl.store.records import Job, State, Take
from capturectl.wire import checksum, clean_label
from fitting.options import FitOptions

MAX_CRASHES = 3
# The daemon's own death is rarely the snapshot's fault, but may be: it can exhaust the memory.
MAX_INTERRUPTIONS = 10


class Store(Catalogue):
    """Safe to use from many threads and processes. Reads are quick; writes wait for the disk."""

    # From the press to the hosts

    def add_take(
        self,
        files: Mapping[str, bytes],
        calibration: bytes | None,
        name: str = "",
        group: str = "",
        options: FitOptions | None = None,
        skew_ms: float | None = None,
        force: bool = False,
    ) -> Take:
        """Store a snapshot and queue its fit. With no files, queue a preset."""
        if any(Path(file).name != file or file[:1] in "." for file in files):
            raise InputError(f"Cannot store files named {list(files)}.", "Rename the cameras.")
        if files and calibration is None:
            raise InputError("A snapshot cannot be fitted uncalibrated.", "Calibrate the booth.")
        options = options or FitOptions()
        columns = _choices(options, name or options.name, group, force)
        self.check_space()
        now = time.time()
        take_id = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime(now))}-{secrets.token_hex(4)}"
        with self._ledger.changing(take_id) as connection:
            kept = None
            if files and calibration is not None:
                kept = self._folders.keep_calibration(calibration)
                self._folders.write(self._folders.snapshot(take_id), files)
            columns |= {
                "id": take_id,
                "created": now,
                "state": State.WAITING,
                "skew_ms": skew_ms,
                "calibration": kept,
                "has_photos": bool(files),
                "bytes": self._folders.size(take_id),
            }
            values = ", ".join(f":{column}" for column in columns)
            query = f"INSERT INTO takes ({', '.join(columns)}) VALUES ({values})"
            connection.execute(query, columns)
            return _take_in(connection, take_id)

    def claim(self, take_id: str | None = None) -> Job | None:
        """Begin to fit the oldest waiting take, or this one."""
        query = """SELECT * FROM takes WHERE state = 'waiting' AND id = coalesce(:id, id)
                   ORDER BY position LIMIT 1"""
        if not self._database.rows(query, id=take_id):
            return None
        with self._database.transaction() as connection:
            row = connection.execute(query, {"id": take_id}).fetchone()
            if row is None:
                return None
            update(connection, row["id"], state=State.FITTING, job=row["job"] + 1)
            return self._job(row, row["job"] + 1)

    def finish(
        self, job: Job, glb: bytes, metadata: Mapping[str, Any], hold: bool = False
    ) -> Take | None:
        """Publish the job's avatar, or hold it for approval. None if the job is out of date."""
        text = json.dumps(metadata, indent=2) + "\n"
        with self._ledger.changing(job.id) as connection:
            if self._row_in_hand(job) is None:
                return None
            folder = self._folders.avatar(job.id, job.number)
            self._folders.write(folder, {"avatar.glb": glb, "avatar.json": text.encode()})
            update(
                connection,
                job.id,
                state=State.REVIEW,
                held_job=job.number,
                crc32=checksum(glb),
                metadata=json.dumps(metadata),
                bytes=self._folders.size(job.id),
                error="",
            )
            if not hold:
                _publish(connection, job.id)
            return _take_in(connection, job.id)

    def attach(self, job: Job, name: str, data: bytes) -> None:
        """Add a file that hosts need not wait for. It is dropped if its avatar has gone."""
        with self._ledger.changing(job.id):
            row = self._ledger.find(job.id)
            path = self._path_of(row, job.number, name) if row else None
            if path:
                write_atomically(path, data, private=True)

    def reject(
        self, job: Job, advice: Sequence[Mapping[str, str]], fittable: bool = True
    ) -> Take | None:
        return self._end(job, State.RETAKE, advice=json.dumps(advice), fittable=fittable, error="")

    def fail(self, job: Job, error: str) -> Take | None:
        return self._end(job, State.FAILED, error=error)

    def crashed(self, job: Job, error: str) -> Take | None:
        row = self._row_in_hand(job)
        crashes = row["crashes"] + 1 if row else 0
        state = State.WAITING if crashes < MAX_CRASHES else State.FAILED
        return self._end(job, state, error=error, crashes=crashes)

    def release(self, job: Job) -> Take | None:
        return self._end(job, State.WAITING)

    # What operators ask for

    def approve(self, take_id: str) -> Take:
        with self._ledger.changing(take_id) as connection:
            row = self._ledger.row(take_id)
            state = State(row["state"])
            if row["held_job"] and state.settled:  # a failed refit leaves the held one standing
                _publish(connection, take_id)
            elif state is not State.PUBLISHED:
                raise StateError(f"Take {take_id} is not awaiting approval: its state is {state}.")
            return _take_in(connection, take_id)

    def refit(
        self,
        take_id: str,
        options: FitOptions | None = None,
        force: bool | None = None,
        name: str | None = None,
        group: str | None = None,
    ) -> Take:
        """Queue another fit. Whatever hosts have stays with them until it is replaced."""
        with self._database.transaction() as connection:
            row = self._ledger.row(take_id)
            take = Take.of(row)
            if row["calibration"] and not take.has_photos:
                raise StateError(
                    f"The photographs of {take_id} have been erased, as retention requires.",
                    "Capture the guest again.",
                )
            options = options or take.options
            choices = _choices(
                options,
                (options.name or take.name) if name is None else name,
                take.group if group is None else group,
                take.force if force is None else force,
            )
            fresh = {"crashes": 0, "interruptions": 0, "advice": "[]", "error": ""}
            update(connection, take_id, state=State.WAITING, **choices, **fresh)
            return _take_in(connection, take_id)

    def forget(self, take_id: str) -> None:
        erasure.forget(self._ledger, take_id)

    # Upkeep

    def recover(self) -> None:
        """Take over from a daemon that may have died. No fit may be running."""
        try:
            self._requeue_interrupted()
        except DiskFullError:
            self._folders.release_reserve()
            self._requeue_interrupted()
        with suppress(DiskFullError):
            self._ledger.tidy()

    def sweep(self) -> list[str]:
        """Apply retention and the disk cap, and return the ids that were forgotten."""
        forgotten = erasure.sweep(self._ledger, self.retention)
        with suppress(OSError):
            self._folders.hold_reserve()
        return forgotten

    def _requeue_interrupted(self) -> None:
        with self._database.transaction() as connection:
            connection.execute(
                """UPDATE takes SET interruptions = interruptions + 1,
                   state = iif(interruptions + 1 < :most, 'waiting', 'failed'),
                   error = iif(interruptions + 1 < :most, error, :error)
                   WHERE state = 'fitting'""",
                {"most": MAX_INTERRUPTIONS, "error": "The daemon died during every fit of it."},
            )

    def _row_in_hand(self, job: Job) -> sqlite3.Row | None:
        row = self._ledger.find(job.id)
        return row if row and (row["state"], row["job"]) == (State.FITTING, job.number) else None

    def _end(self, job: Job, state: State, **columns: Any) -> Take | None:
        with self._database.transaction() as connection:
            if self._row_in_hand(job) is None:
                return None
            update(connection, job.id, state=state, **columns)
            return _take_in(connection, job.id)


def _choices(options: FitOptions, name: str, group: str, force: bool) -> dict[str, Any]:
    named = replace(options, name=clean_label(name, "name"))
    group = clean_label(group, "group")
    return {"options": json.dumps(asdict(named)), "group_name": group, "force": force}


def _publish(connection: sqlite3.Connection, take_id: str) -> None:
    """The state and the event commit together, which is what makes publication happen once."""
    connection.execute(
        """UPDATE takes SET state = 'published', live_job = held_job, held_job = NULL,
           advice = '[]', error = '', revision = revision + 1 WHERE id = ?""",
        (take_id,),
    )
    append_avatar(connection, take_id)


def _take_in(connection: sqlite3.Connection, take_id: str) -> Take:
    return Take.of(connection.execute("SELECT * FROM takes WHERE id = ?", (take_id,)).fetchone())
