"""Who is next in the booth: a guest being retaken, else a name that was typed, else the queue.

All of it is in the database, so a restart changes nothing, and a guest is named there only by
their id, so renaming and forgetting need not reach it.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from boothkit.errors import InputError
from capturectl.store.database import Database
from capturectl.store.errors import UnknownTakeError
from capturectl.store.ledger import Change, Ledger
from capturectl.store.records import Consent, Sitter, State, Take, with_face_hidden
from capturectl.wire import clean_label
from fitting.options import FitOptions

MAX_QUEUED = 1000
CONSENT_LAPSES_S = 300  # by when whoever answered may have walked away
_EVENING_S = 12 * 3600


@dataclass(frozen=True)
class Queued:
    id: int
    name: str
    group: str


@dataclass
class _Next:
    # These stay from one guest to the next.
    group: str = ""
    options: dict[str, Any] = field(default_factory=dict)  # where they are not the booth's
    # These serve for one take.
    name: str = ""
    named_at: float = 0  # booth time
    called_back: str | None = None  # a guest's id
    last_take: str | None = None  # whose guest is next again if it is rejected
    changes: dict[str, Any] = field(default_factory=dict)  # to this guest's options alone
    consent: dict[str, Any] | None = None
    since: float = 0  # the booth time of the answer, or of the last take

    @classmethod
    def load(cls, source: Database | Change) -> "_Next":
        return cls(**json.loads(source.rows("SELECT next_guest FROM booth")[0][0]))

    def save(self, change: Change) -> None:
        change.rows("UPDATE booth SET next_guest = :text", text=json.dumps(asdict(self)))

    def clear(self) -> None:
        vars(self).update(asdict(_Next(self.group, self.options, named_at=self.named_at)))


class Line:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def next(self, defaults: FitOptions) -> Sitter:
        """Whom the next press is of. `defaults` are the booth's options."""
        return self._sitter(_Next.load(self._ledger.database), defaults)

    def named(self, defaults: FitOptions, name: str | None, group: str | None) -> Sitter:
        """Whom a shot is of that comes with its own name or group."""
        state = _Next.load(self._ledger.database)
        sitter = self._sitter(state, defaults)
        name = sitter.name if name is None else clean_label(name, "name")
        has_answered = sitter.consent and not (sitter.name or sitter.retake_of)
        if name != sitter.name and not has_answered:
            group = state.group if group is None else clean_label(group, "group")
            return self._walk_in(name, group, replace(defaults, **state.options))
        if group is not None and (group := clean_label(group, "group")) != sitter.group:
            sitter = replace(sitter, group=group, retake_of=None)
        return replace(sitter, name=name)

    def retaken(self, any_id: str) -> Sitter:
        """A guest who has been here, with their own choices."""
        last = Take.of(self._ledger.guest(any_id)[0])
        options = with_face_hidden(last.options) if last.face_hidden else last.options
        consent = last.consent if last.consent and last.consent.answer != "refuse" else None
        return Sitter(last.name, last.group, options, last.guest, consent)

    def change(
        self,
        defaults: FitOptions,
        name: str | None = None,
        group: str | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        """Another name is another guest. The group and options stay for those who follow."""
        with self._editing() as (change, state):
            sitter = self._sitter(state, defaults)
            if name is not None and (name := clean_label(name, "name")) != sitter.name:
                if sitter.name or sitter.retake_of:  # naming a stranger keeps their answer
                    change.owe_scrub()
                    state.clear()
                state.name, state.named_at, state.last_take = name, self._now(), None
                sitter = self._sitter(state, defaults)
            if group is not None and (group := clean_label(group, "group")) != sitter.group:
                state.group = group
                query = "UPDATE queue SET group_name = :group WHERE id = :id"
                change.rows(query, group=group, id=sitter.queued)
            replace(sitter.options, **changes or {})  # which checks them
            (state.changes if sitter.retake_of else state.options).update(changes or {})

    def call_back(self, any_id: str | None) -> None:
        """Make the next press a retake of this guest. None goes on to whoever is after."""
        with self._editing() as (change, state):
            name = state.name
            state.clear()
            state.name = name
            state.called_back = change.guest(any_id)[0]["guest"] if any_id else None

    def answer(self, consent: Consent) -> None:
        with self._editing() as (_, state):
            if not self._rejected_guest(state):
                state.last_take = None  # this is the next person, whatever becomes of that take
            state.consent, state.since = asdict(consent), self._now()

    def advance(self, change: Change, sitter: Sitter, take_id: str) -> None:
        """Move on, in the transaction that stores the sitter's take."""
        change.rows("DELETE FROM queue WHERE id = :id", id=sitter.queued)
        state = _Next.load(change)
        # The operator may have typed the following name during the countdown.
        following = state.name if sitter.retake_of or state.name != sitter.name else ""
        state.clear()
        state.name, state.since = following, self._now()
        # Nothing says that one nameless stranger is the same as the last.
        if sitter.retake_of or (not following and (sitter.name or sitter.consent)):
            state.last_take = take_id
        state.save(change)

    # The queue

    def queue(self, limit: int = MAX_QUEUED) -> list[Queued]:
        query = "SELECT id, name, group_name FROM queue ORDER BY position, id LIMIT :limit"
        return [Queued(*row) for row in self._ledger.database.rows(query, limit=limit)]

    def enqueue(self, names: Sequence[str], group: str = "") -> None:
        group = clean_label(group, "group")
        cleaned = [label for name in names if (label := clean_label(name, "name"))]
        with self._editing() as (change, _):
            [[count, last]] = change.rows("SELECT count(*), coalesce(max(position), 0) FROM queue")
            if count + len(cleaned) > MAX_QUEUED:
                raise InputError(f"The queue holds at most {MAX_QUEUED} names.", "Add fewer.")
            now = self._now()
            change.connection.executemany(
                "INSERT INTO queue (position, name, group_name, added) VALUES (?, ?, ?, ?)",
                [(last + 1, name, group, now) for name in cleaned],
            )

    def dequeue(self, queued: int | None) -> None:
        """None empties the queue."""
        with self._reordering() as (change, _):
            change.owe_scrub()
            change.rows("DELETE FROM queue WHERE id = coalesce(:id, id)", id=queued)
        self._ledger.tidy()

    def promote(self, queued: int) -> None:
        with self._reordering() as (change, _):
            query = "UPDATE queue SET position = (SELECT min(position) FROM queue) - 1"
            change.rows(f"{query} WHERE id = :id", id=queued)

    def expire(self, before: float) -> None:
        """Drop the names, entered before this booth time, of those who never came."""
        state = _Next.load(self._ledger.database)
        queued = self._ledger.database.rows("SELECT 1 FROM queue WHERE added < :t", t=before)
        if queued or (state.name and state.named_at < before):
            with self._reordering() as (change, state):
                change.owe_scrub()
                change.rows("DELETE FROM queue WHERE added < :t", t=before)
                state.name = "" if state.named_at < before else state.name

    def _sitter(self, state: _Next, defaults: FitOptions) -> Sitter:
        lapsed = self._has_lapsed(state)
        answer = Consent(**state.consent) if state.consent and not lapsed else None
        sitter = None
        if guest := state.called_back or self._rejected_guest(state):
            with suppress(UnknownTakeError):
                sitter = self.retaken(guest)
        if sitter:
            standing = sitter.consent if state.called_back or not lapsed else None
            sitter = replace(
                sitter,
                options=replace(sitter.options, **state.changes),
                consent=answer or standing,
                reveal=state.changes.get("misted_visor") is False,
            )
        else:
            sitter = Sitter(
                state.name, state.group, replace(defaults, **state.options), None, answer
            )
            for head in [] if state.name else self.queue(1):
                sitter = replace(sitter, name=head.name, group=head.group, queued=head.id)
        return replace(sitter, is_next=True)

    def _walk_in(self, name: str, group: str, options: FitOptions) -> Sitter:
        """A name does not say who someone is, but it is reason enough not to show a face."""
        rows = self._ledger.database.rows(
            """SELECT *, position = (SELECT max(position) FROM takes) AS is_last FROM takes
            WHERE created - clock_offset > :since AND json_extract(options, '$.name') = :name
            AND :name != '' AND group_name = :group ORDER BY position DESC LIMIT 1""",
            name=name,
            group=group,
            since=self._now() - _EVENING_S,
        )
        for row in rows:
            if row["is_last"] and _is_rejected(row):
                return self.retaken(row["id"])
            options = with_face_hidden(options) if row["face_hidden"] else options
        return Sitter(name, group, options)

    def _rejected_guest(self, state: _Next) -> str | None:
        row = self._ledger.find(state.last_take or "")
        if row is None or not _is_rejected(row):
            return None
        return None if self._has_lapsed(state) and not row["plain_name"] else row["guest"]

    def _has_lapsed(self, state: _Next) -> bool:
        return bool(state.since) and abs(self._now() - state.since) > CONSENT_LAPSES_S

    def _now(self) -> float:
        return self._ledger.clock.read().booth

    @contextmanager
    def _editing(self) -> Iterator[tuple[Change, _Next]]:
        with self._ledger.changing() as change:
            state = _Next.load(change)
            yield change, state
            state.save(change)

    @contextmanager
    def _reordering(self) -> Iterator[tuple[Change, _Next]]:
        """An answer is the person's who gave it, so it goes if someone else comes to the head."""
        head = "SELECT id FROM queue ORDER BY position, id LIMIT 1"
        with self._editing() as (change, state):
            before = change.rows(head)
            yield change, state
            if change.rows(head) != before and not (state.name or state.called_back):
                state.consent = None


def _is_rejected(row: sqlite3.Row) -> bool:
    return row["state"] in (State.RETAKE, State.FAILED) and not row["live_job"]
