"""From the press to the hosts: a take is stored, claimed by a fit, and published."""

import json
import secrets
import sqlite3
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from capturectl.store import guests, hosting
from capturectl.store.catalogue import Catalogue
from capturectl.store.database import insert
from capturectl.store.errors import StateError
from capturectl.store.files import TakeFiles
from capturectl.store.folders import SNAPSHOT, TURNAROUND, avatar_folder
from capturectl.store.ledger import Change
from capturectl.store.records import Consent, Job, Sitter, State, Take, Turnaround
from fitting.options import FitOptions

MAX_CRASHES = 3

# A guest who has no avatar yet comes before one whose avatar could be better.
_CLAIMABLE = """SELECT * FROM takes WHERE id = coalesce(:id, id) AND position IN (
        SELECT position FROM takes WHERE state = 'waiting' UNION ALL
        SELECT position FROM takes INDEXED BY takes_by_turnaround
        WHERE turnaround = 'stored' AND state IN ('review', 'published', 'replaced')
    ) ORDER BY state != 'waiting', position LIMIT 1"""


class Pipeline(Catalogue):
    consent_required = False  # then no photograph is stored without it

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
        """The first take of a new guest."""
        options = options or FitOptions()
        sitter = Sitter(name or options.name, group, options)
        return self.store_shot(sitter, files, calibration, skew_ms=skew_ms, force=force)

    def store_shot(
        self,
        sitter: Sitter,
        files: Mapping[str, bytes],
        calibration: bytes | None,
        *,
        skew_ms: float | None = None,
        force: bool = False,
        late: bool = False,
        turnaround: bool = False,
    ) -> Take:
        """Store a snapshot and queue its fit. With no files, queue a preset."""
        _check_names(files)
        if files and calibration is None:
            raise InputError("A snapshot cannot be fitted uncalibrated.", "Calibrate the booth.")
        if files:
            self.require_consent(sitter)
        self.check_space()
        now = self.ledger.clock.read()
        taken = time.strftime("%Y%m%d-%H%M%S", time.gmtime(now.at.wall))
        take_id = f"{taken}-{secrets.token_hex(4)}"
        with self.ledger.changing() as change:
            columns = _guest_columns(change, sitter, take_id) | {
                "id": take_id,
                "created": now.at.wall,
                "clock_offset": now.at.wall - now.booth,
                "state": State.WAITING,
                "force": force,
                "skew_ms": skew_ms,
                "late": late,
                "has_photos": bool(files),
            }
            if turnaround and sitter.options.look != "astronaut" and not columns["face_hidden"]:
                columns["turnaround"] = Turnaround.AWAITED  # a suit would hide all that it shows
            change.touch(take_id)
            if files and calibration is not None:
                columns["calibration"] = self._folders.keep_calibration(calibration)
            insert(change.connection, "takes", columns)
            change.update_guest(take_id, face_hidden=columns["face_hidden"])
            if files:
                change.write(take_id, SNAPSHOT, files)
            if sitter.is_next:
                self.line.advance(change, sitter, take_id)
            return Take.of(change.row(take_id))

    def require_consent(self, sitter: Sitter) -> None:
        answer = sitter.consent.answer if sitter.consent else None
        if answer == "refuse" or (self.consent_required and answer is None):
            raise StateError(
                "The guest has not agreed to be photographed.",
                "Have them answer on the guest's screen.",
            )

    def add_turnaround(self, take_id: str, files: Mapping[str, bytes]) -> None:
        """Store the second shot, to be fitted once the first has an avatar."""
        _check_names(files)
        with self.ledger.changing() as change:
            if (row := change.find(take_id)) and row["turnaround"] == Turnaround.AWAITED:
                change.write(take_id, TURNAROUND, files)
                change.update(take_id, turnaround=Turnaround.STORED)

    def miss_turnaround(self, take_id: str, why: str) -> None:
        with self.ledger.changing() as change:
            if (row := change.find(take_id)) and row["turnaround"] == Turnaround.AWAITED:
                change.update(take_id, turnaround=Turnaround.MISSED, turnaround_note=why)

    def claim(self, take_id: str | None = None) -> Job | None:
        """Begin to fit the take that is most in need, or this one."""
        if not self._database.rows(_CLAIMABLE, id=take_id):
            return None
        with self.ledger.changing() as change:
            for row in change.rows(_CLAIMABLE, id=take_id):
                if State(row["state"]).settled:
                    change.update(row["id"], state=State.WAITING, turnaround=Turnaround.FITTING)
                # Unmarked, which spares the guest a wait for the disk: the manifest is the same.
                query = "UPDATE takes SET state = 'fitting', job = job + 1 WHERE id = :id"
                change.rows(query, id=row["id"])
                return self._job(change.row(row["id"]), row["job"] + 1)
        return None

    def finish(
        self, job: Job, glb: bytes, metadata: Mapping[str, Any], hold: bool = False
    ) -> Take | None:
        """Publish the job's avatar, or hold it for approval. None if the job is out of date."""
        text = json.dumps(metadata, indent=2) + "\n"
        with self.ledger.changing() as change:
            if (row := _row_in_hand(change, job)) is None:
                return None
            files = {"avatar.glb": glb, "avatar.json": text.encode()}
            change.write(job.id, avatar_folder(job.number), files)
            change.update(
                job.id,
                state=State.REVIEW,
                held_job=job.number,
                metadata=json.dumps(metadata),
                error="",
                unread=False,
                turnaround=Turnaround.USED if job.turnaround else row["turnaround"],
            )
            if not hosting.is_due_on_hosts(change, row):
                hosting.promote(change, job.id)
                change.update(job.id, state=State.REPLACED)
                hosting.withdraw_hidden_face(change, job.id)
            elif hold:
                hosting.withdraw_hidden_face(change, job.id)
            else:
                hosting.promote(change, job.id)
                hosting.put_on_hosts(change, job.id)
            return Take.of(change.row(job.id))

    def attach(self, job: Job, name: str, data: bytes) -> None:
        """Add a file that hosts need not wait for. It is dropped if its avatar has gone."""
        with self.ledger.changing() as change:
            row = change.find(job.id)
            if row and (named := TakeFiles(self._folders, row).named(name, job.number)):
                change.write(job.id, named.rpartition("/")[0], {name: data})

    def reject(
        self, job: Job, advice: Sequence[Mapping[str, str]], fittable: bool = True
    ) -> Take | None:
        return self._end(job, State.RETAKE, advice=json.dumps(advice), fittable=fittable, error="")

    def fail(self, job: Job, error: str, *, unread: bool = False) -> Take | None:
        """With `unread`, the take is fitted again once its files can be read."""
        return self._end(job, State.FAILED, error=error, unread=unread)

    def crashed(self, job: Job, error: str) -> Take | None:
        row = self.ledger.find(job.id)
        crashes = row["crashes"] + 1 if row else 0
        state = State.WAITING if crashes < MAX_CRASHES else State.FAILED
        return self._end(job, state, error=error, crashes=crashes)

    def release(self, job: Job) -> Take | None:
        return self._end(job, State.WAITING)

    def _end(self, job: Job, state: State, **columns: Any) -> Take | None:
        with self.ledger.changing() as change:
            if (row := _row_in_hand(change, job)) is None:
                return None
            end_without_avatar(change, row, state, **columns)
            return Take.of(change.row(job.id))


def end_without_avatar(change: Change, row: sqlite3.Row, state: State, **columns: Any) -> None:
    if state.settled and row["turnaround"] == Turnaround.FITTING:  # the first avatar stands
        why = columns["error"] or " ".join(each["advice"] for each in json.loads(columns["advice"]))
        state = hosting.resting_state(row)
        columns = {"turnaround": Turnaround.REFUSED, "turnaround_note": why, "error": ""}
    change.update(row["id"], state=state, **columns)
    if state.settled:
        hosting.withdraw_hidden_face(change, row["id"])


def _guest_columns(change: Change, sitter: Sitter, take_id: str) -> dict[str, Any]:
    name, group, hidden, reveal = sitter.name, sitter.group, False, sitter.reveal
    columns: dict[str, Any] = {"guest": f"g-{take_id}"}
    consent: Consent | None = sitter.consent
    if sitter.retake_of:  # raises if they have been forgotten since the press
        last = Take.of(change.guest(sitter.retake_of)[0])
        name, group, hidden = last.name, last.group, last.face_hidden
        columns = {"guest": last.guest, "avatar_id": last.avatar_id}
        consent = consent or last.consent
    options = guests.protected(sitter.options, hidden, [consent], reveal)
    columns |= {"consent": consent and json.dumps(asdict(consent))}
    return columns | guests.labels(options, name, group) | {"face_hidden": options.hides_face}


def _check_names(files: Mapping[str, bytes]) -> None:
    if any(Path(file).name != file or file[:1] in "." for file in files):
        raise InputError(f"Cannot store files named {list(files)}.", "Rename the cameras.")


def _row_in_hand(change: Change, job: Job) -> sqlite3.Row | None:
    row = change.find(job.id)
    return row if row and (row["state"], row["job"]) == (State.FITTING, job.number) else None
