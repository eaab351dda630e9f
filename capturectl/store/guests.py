"""What holds for a guest across their takes: the name, the group, and a face that is hidden."""

import json
import sqlite3
from dataclasses import asdict, replace
from typing import Any

from capturectl.store import hosting
from capturectl.store.errors import StateError
from capturectl.store.files import TakeFiles
from capturectl.store.folders import PREVIEW_FILE, avatar_folder
from capturectl.store.ledger import Change
from capturectl.store.records import Consent, State, Take, with_face_hidden
from capturectl.store.search import plain
from capturectl.store.vrm_name import with_name
from capturectl.wire import clean_label
from fitting.options import FitOptions


def labels(options: FitOptions, name: str, group: str) -> dict[str, Any]:
    """The columns that hold a take's options, name and group."""
    name, group = clean_label(name, "name"), clean_label(group, "group")
    return {
        "options": json.dumps(asdict(replace(options, name=name))),
        "group_name": group,
        "plain_name": plain(name),
        "plain_group": plain(group),
    }


def protected(
    options: FitOptions, hidden: bool, consents: list[Consent | None], reveal: bool
) -> FitOptions:
    """The options, with the face hidden if the guest has asked for that.

    An operator can undo an operator's choice, by asking for exactly that, but not the guest's own.
    """
    by_guest = any(consent and consent.hides_face for consent in consents)
    if options.hides_face or not (hidden or by_guest):
        return options
    if reveal and by_guest:
        raise StateError(
            "This guest chose to hide their face.", "Only they can change that, at a retake."
        )
    return options if reveal else with_face_hidden(options)


def relabel(change: Change, row: sqlite3.Row, name: str, group: str) -> None:
    """Give one take this name and group: in its row, its avatars and its event."""
    take = Take.of(row)
    change.owe_scrub()
    change.update(take.id, **labels(take.options, name, group))
    if take.state is State.FITTING:  # under the old name, so it must begin again
        change.update(take.id, state=State.WAITING)
    for column in ("live_job", "held_job"):
        if row[column]:
            _rewrite_avatar(change, change.row(take.id), column)
    if take.current:
        hosting.announce(change, take.id)


def _rewrite_avatar(change: Change, row: sqlite3.Row, column: str) -> None:
    """As a new job, so that the old files serve until the commit. Its variants are left behind."""
    files, old = TakeFiles(change.folders, row), avatar_folder(row[column])
    glb = with_name(files.read(f"{old}/avatar.glb"), Take.of(row).name)
    kept = {"avatar.glb": glb, "avatar.json": files.read(f"{old}/avatar.json")}
    if not files.faults([preview := f"{old}/{PREVIEW_FILE}"]):
        kept[PREVIEW_FILE] = files.read(preview)
    job = row["job"] + 1
    change.write(row["id"], avatar_folder(job), kept)
    change.update(row["id"], job=job, **{column: job})
