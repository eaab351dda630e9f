"""Noticing damage to a take's files, showing it, and mending what can be made again."""

import json
import sqlite3
from contextlib import suppress
from dataclasses import replace

from capturectl.store import hosting
from capturectl.store.errors import UnknownTakeError, UnreadableError
from capturectl.store.files import TakeFiles
from capturectl.store.folders import erase
from capturectl.store.ledger import Change, Ledger
from capturectl.store.records import State, Take, Turnaround

AFRESH = {"state": State.WAITING, "crashes": 0, "interruptions": 0, "advice": "[]", "error": ""}


def verify(ledger: Ledger, take_id: str) -> Take:
    """The take, marked as damaged if its newest avatar is, and unmarked if it no longer is."""
    row = ledger.row(take_id)
    fault = _fault(ledger, row)
    if not State(row["state"]).settled or bool(fault) == (row["state"] == State.DAMAGED):
        return Take.of(row)
    if ledger.refusal:
        state = State.DAMAGED if fault else hosting.resting_state(row)
        return replace(Take.of(row), state=state, error=fault)
    with ledger.changing() as change:
        if change.row(take_id) == row:  # or the files that were read are no longer its own
            state = State.DAMAGED if fault else hosting.resting_state(row)
            change.update(take_id, state=state, error=fault)
            if not fault:
                _announce_again(change, take_id)
        return Take.of(change.row(take_id))


def offer_again(ledger: Ledger, take_id: str) -> None:
    """Hosts passed over this avatar. If that was only a read error, they must hear of it anew."""
    with suppress(UnknownTakeError):
        row = ledger.row(take_id)
        files = TakeFiles(ledger.folders, row)
        live = [files.named(name, approved=True) or "" for name in ("avatar.glb", "avatar.json")]
        if files.faults(live) or row["state"] == State.DAMAGED:
            verify(ledger, take_id)
        else:
            with ledger.changing() as change:
                _announce_again(change, take_id)


def requeue(ledger: Ledger) -> list[str]:
    """Queue the fits of damaged avatars, and of snapshots that could not be read but now can."""
    queued = []
    query = "SELECT id FROM takes WHERE state = 'damaged' OR (state = 'failed' AND unread)"
    for [take_id] in ledger.database.rows(query):
        with suppress(UnknownTakeError):
            if verify(ledger, take_id).state in (State.DAMAGED, State.FAILED):
                queued += [take_id] if queue_again(ledger, take_id) else []
    return queued


def queue_again(ledger: Ledger, take_id: str) -> bool:
    """Queue a fit with nothing changed, if all that it would read is whole."""
    row = ledger.row(take_id)
    files = TakeFiles(ledger.folders, row)
    if (row["calibration"] and not row["has_photos"]) or files.faults(
        files.sources(turnaround=row["turnaround"] == Turnaround.USED)
    ):
        return False
    with ledger.changing() as change:
        if change.row(take_id) != row:
            return False
        # A snapshot that has given an avatar is not judged again.
        force = row["force"] or row["state"] == State.DAMAGED
        change.update(take_id, **AFRESH, unread=False, force=force)
    return True


def drop_pictures(ledger: Ledger, take_id: str, names: list[str]) -> None:
    """Erase these previews or overlays if they are damaged. A preview is drawn again."""
    if ledger.refusal or not _lost(ledger, ledger.row(take_id), names):
        return
    with ledger.changing() as change:
        row = change.row(take_id)
        lost, checksums = _lost(ledger, row, names), json.loads(row["checksums"])
        kept = {name: crc for name, crc in checksums.items() if name not in lost}
        change.update(take_id, checksums=json.dumps(kept))
        for name in lost:
            erase(ledger.folders.takes / take_id / name)


def _lost(ledger: Ledger, row: sqlite3.Row, names: list[str]) -> list[str]:
    files = TakeFiles(ledger.folders, row)
    faults = files.faults([name for name in files.names() if name in names])
    return [name for name, fault in faults.items() if not isinstance(fault, UnreadableError)]


def _fault(ledger: Ledger, row: sqlite3.Row) -> str:
    files = TakeFiles(ledger.folders, row)
    return " ".join(fault.cause for fault in files.faults(files.essential()).values())


def _announce_again(change: Change, take_id: str) -> None:
    if change.row(take_id)["current"]:
        hosting.announce(change, take_id, revised=False)
