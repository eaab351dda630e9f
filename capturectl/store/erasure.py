"""Forgetting: on request, with age, and to stay under the disk cap."""

import sqlite3
from collections.abc import Callable

from capturectl.store import hosting
from capturectl.store.clock import Reading
from capturectl.store.errors import DiskFullError
from capturectl.store.ledger import Change, Ledger
from capturectl.store.records import Retention, Turnaround

_DAY_S = 86400
_SETTLED = "state NOT IN ('waiting', 'fitting')"
_PRESSED = "created - clock_offset"  # in booth time, and indexed
# While an absence is doubted, it does not age the takes from before it.
_EXPIRED = f"{_PRESSED} < :limit AND ({_PRESSED} < :limit - :doubted OR {_PRESSED} >= :since)"

_Erasure = Callable[[Change, sqlite3.Row], None]


def forget(ledger: Ledger, any_id: str, *, whole_guest: bool) -> list[str]:
    """Return the ids of the takes that were erased."""

    def erase(change: Change) -> list[str]:
        rows = change.guest(any_id) if whole_guest else [change.row(any_id)]
        for row in rows:
            _delete_take(change, row)
        return [row["id"] for row in rows]

    erased = _with_reserve(ledger, erase)
    ledger.tidy()
    return erased


def sweep(ledger: Ledger, retention: Retention, now: Reading) -> list[str]:
    """Erase what retention no longer allows, and return the ids that are gone altogether."""
    erased: list[str] = []

    def erase_oldest(
        erasure: _Erasure, where: str, needed: Callable[[], bool] = lambda: True, **values: float
    ) -> None:
        query = f"SELECT * FROM takes WHERE {_SETTLED} AND {where} ORDER BY {_PRESSED} LIMIT 1"

        def erase(change: Change) -> list[str]:
            rows = change.rows(query, **values)
            for row in rows:
                erasure(change, row)
            return [row["id"] for row in rows]

        while needed() and ledger.database.rows(query, **values):
            erased.extend(_with_reserve(ledger, erase))

    def over_cap() -> bool:
        [[stored]] = ledger.database.rows("SELECT sum(bytes) FROM totals")
        return retention.max_bytes is not None and stored > retention.max_bytes

    for erasure, where, days in (
        (_delete_take, _EXPIRED, retention.avatars_days),
        (_delete_photos, f"has_photos AND {_EXPIRED}", retention.photos_days),
    ):
        if days is not None:
            limit = now.booth - days * _DAY_S
            erase_oldest(erasure, where, limit=limit, doubted=now.doubted_s, since=now.doubted_from)
    erase_oldest(_delete_photos, "has_photos", over_cap)
    erase_oldest(_delete_take, "bytes > 0", over_cap)
    with ledger.changing() as change:
        _bring_back_from_the_future(change, now)
        change.rows("DELETE FROM shares WHERE expires <= :now", now=now.booth)
    ledger.tidy()
    return [take_id for take_id in dict.fromkeys(erased) if ledger.find(take_id) is None]


def _with_reserve(ledger: Ledger, erase: Callable[[Change], list[str]]) -> list[str]:
    try:
        with ledger.changing() as change:
            return erase(change)
    except DiskFullError:
        ledger.folders.release_reserve()
        with ledger.changing() as change:
            return erase(change)


def _bring_back_from_the_future(change: Change, now: Reading) -> None:
    """Takes that were dated by a clock that was ahead begin to age now."""
    for row in change.rows(f"SELECT * FROM takes WHERE {_PRESSED} > :soon", soon=now.booth + 3600):
        change.update(row["id"], clock_offset=row["created"] - now.booth)


def _delete_take(change: Change, row: sqlite3.Row) -> None:
    change.owe_scrub()
    change.touch(row["id"])
    change.rows("DELETE FROM takes WHERE id = :id", id=row["id"])
    is_last = not change.rows("SELECT 1 FROM takes WHERE guest = :guest", guest=row["guest"])
    if is_last:
        for table in ("shares", "stations"):
            change.rows(f"DELETE FROM {table} WHERE guest = :guest", guest=row["guest"])
    if row["current"] or (is_last and row["avatar_id"] and not _is_withdrawn(change, row)):
        hosting.withdraw(change, row["avatar_id"])
    elif is_last and row["avatar_id"]:
        change.touch(row["avatar_id"])  # the earlier removal's number is now kept with this id


def _is_withdrawn(change: Change, row: sqlite3.Row) -> bool:
    query = "SELECT 1 FROM events WHERE id = :id AND job IS NULL"
    return bool(change.rows(query, id=row["avatar_id"]))


def _delete_photos(change: Change, row: sqlite3.Row) -> None:
    if row["live_job"] is None and row["held_job"] is None:
        _delete_take(change, row)  # nothing else is left of it but a name
        return
    change.update(row["id"], has_photos=False, unread=False)
    if row["turnaround"] in (Turnaround.AWAITED, Turnaround.STORED):
        note = "The photographs were erased before the second shot was fitted."
        change.update(row["id"], turnaround=Turnaround.MISSED, turnaround_note=note)
