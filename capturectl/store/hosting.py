"""Which of a guest's avatars hosts have. A state and its event always commit together."""

import json
import sqlite3
import time

from capturectl.store.errors import StateError
from capturectl.store.folders import avatar_folder
from capturectl.store.ledger import Change
from capturectl.store.records import State, Take


def resting_state(row: sqlite3.Row) -> State:
    """Of a take that has an avatar, and nothing the matter with it."""
    if row["held_job"]:
        return State.REVIEW
    return State.PUBLISHED if row["current"] else State.REPLACED


def is_due_on_hosts(change: Change, row: sqlite3.Row) -> bool:
    """Whether a new avatar of this take displaces the guest's. A refit of an old take does not."""
    if row["face_hidden"] and not Take.of(row).options.hides_face:
        return False
    current = _current(change, row["guest"])
    if current is None or current["id"] == row["id"] or _shows_hidden_face(current):
        return True
    return not row["live_job"] and row["position"] > current["position"]


def promote(change: Change, take_id: str) -> None:
    """The held avatar becomes the take's own."""
    row = change.row(take_id)
    shows_face = not Take.of(row).options.hides_face
    change.update(take_id, live_job=row["held_job"], held_job=None, live_shows_face=shows_face)


def put_on_hosts(change: Change, take_id: str) -> None:
    row = change.row(take_id)
    if _shows_hidden_face(row):
        raise StateError(
            f"Take {take_id} shows the face of a guest who has since hidden it.",
            "If they wish to show it, refit the take with a clear visor.",
        )
    if (current := _current(change, take_id)) and current["id"] != take_id:
        _step_down(change, current)
    change.update_guest(take_id, avatar_id=row["avatar_id"] or take_id)
    change.update(take_id, current=True, state=State.PUBLISHED, advice="[]", error="")
    announce(change, take_id)


def announce(change: Change, take_id: str, *, revised: bool = True) -> None:
    """Tell hosts of the current take's avatar."""
    if revised:
        change.update(take_id, revision=max(row["revision"] for row in change.guest(take_id)) + 1)
    row = change.row(take_id)
    for affected in filter(change.find, {take_id, row["avatar_id"]}):
        change.touch(affected)  # either manifest may hold the event that this replaces
    change.rows(
        """REPLACE INTO events (seq, id, take, job, revision, name, group_name, regrouped, crc32)
        SELECT :seq, avatar_id, takes.id, live_job, takes.revision, json_extract(options, '$.name'),
            takes.group_name, coalesce(regrouped OR events.group_name != takes.group_name, 0), :crc
        FROM takes LEFT JOIN events ON events.id = avatar_id WHERE takes.id = :id""",
        seq=next_seq(change.connection),
        id=take_id,
        crc=json.loads(row["checksums"])[f"{avatar_folder(row['live_job'])}/avatar.glb"],
    )


def withdraw(change: Change, avatar_id: str) -> None:
    change.touch(avatar_id)  # so that the removal's number is kept with the forgotten ids
    seq = next_seq(change.connection)
    change.rows("REPLACE INTO events (seq, id) VALUES (:seq, :id)", seq=seq, id=avatar_id)


def withdraw_hidden_face(change: Change, take_id: str) -> None:
    """When the fit that was to hide a face has not replaced it, hosts must not keep the face."""
    current = _current(change, take_id)
    if current and _shows_hidden_face(current):
        _step_down(change, current)
        withdraw(change, current["avatar_id"])


def next_seq(connection: sqlite3.Connection) -> int:
    # Following the clock, a store restored from a backup does not reuse numbers that hosts
    # have already passed.
    [head] = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
    return max(head + 1, time.time_ns() // 10**6)


def _current(change: Change, any_id: str) -> sqlite3.Row | None:
    return next((row for row in change.guest(any_id) if row["current"]), None)


def _shows_hidden_face(row: sqlite3.Row) -> bool:
    return bool(row["face_hidden"] and row["live_shows_face"])


def _step_down(change: Change, row: sqlite3.Row) -> None:
    state = State.REPLACED if row["state"] == State.PUBLISHED else row["state"]
    change.update(row["id"], current=False, state=state)
