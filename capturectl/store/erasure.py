"""Forgetting: on request, with age, and to stay under the disk cap."""

import sqlite3
import time
from collections.abc import Callable

from capturectl.store import log
from capturectl.store.errors import DiskFullError
from capturectl.store.ledger import Ledger, update
from capturectl.store.records import Retention, State

_DAY_S = 86400
_SETTLED = "state NOT IN ('waiting', 'fitting')"

_Erasure = Callable[[Ledger, sqlite3.Connection, sqlite3.Row], None]


def forget(ledger: Ledger, take_id: str) -> None:
    _erase(ledger, take_id, _delete_take, even_unsettled=True)
    ledger.tidy()


def sweep(ledger: Ledger, retention: Retention) -> list[str]:
    """Erase what retention no longer allows, and return the ids that are gone altogether."""
    erased = []

    def erase_oldest(
        erasure: _Erasure, where: str, needed: Callable[[], bool] = lambda: True, **values: float
    ) -> None:
        query = f"SELECT id FROM takes WHERE {_SETTLED} AND {where} ORDER BY created LIMIT 1"
        while needed() and (rows := ledger.database.rows(query, **values)):
            _erase(ledger, rows[0]["id"], erasure)
            erased.append(rows[0]["id"])

    def over_cap() -> bool:
        [[stored]] = ledger.database.rows("SELECT sum(bytes) FROM totals")
        return retention.max_bytes is not None and stored > retention.max_bytes

    for erasure, where, days in (
        (_delete_take, "created < :limit", retention.avatars_days),
        (_delete_photos, "has_photos AND created < :limit", retention.photos_days),
    ):
        if days is not None:
            erase_oldest(erasure, where, limit=time.time() - days * _DAY_S)
    erase_oldest(_delete_photos, "has_photos", over_cap)
    erase_oldest(_delete_take, "bytes > 0", over_cap)
    ledger.tidy()
    return [take_id for take_id in dict.fromkeys(erased) if ledger.find(take_id) is None]


def _erase(ledger: Ledger, take_id: str, erasure: _Erasure, even_unsettled: bool = False) -> None:
    def attempt() -> None:
        with ledger.changing(take_id) as connection:
            row = ledger.row(take_id) if even_unsettled else ledger.find(take_id)
            if row is not None and (even_unsettled or State(row["state"]).settled):
                erasure(ledger, connection, row)

    try:
        attempt()
    except DiskFullError:
        ledger.folders.release_reserve()
        attempt()


def _delete_take(ledger: Ledger, connection: sqlite3.Connection, row: sqlite3.Row) -> None:
    ledger.owe_scrub()
    connection.execute("DELETE FROM takes WHERE id = ?", (row["id"],))
    if row["revision"]:
        log.append_removal(connection, row["id"])


def _delete_photos(ledger: Ledger, connection: sqlite3.Connection, row: sqlite3.Row) -> None:
    if row["live_job"] is None and row["held_job"] is None:
        _delete_take(ledger, connection, row)  # nothing else is left of it but a name
    else:
        update(connection, row["id"], has_photos=False)
