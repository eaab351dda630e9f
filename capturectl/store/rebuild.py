"""Making the catalogue agree with the take folders, from nothing if need be."""

import calendar
import json
import re
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from capturectl.store import forgotten, guests, hosting
from capturectl.store.database import Database, insert
from capturectl.store.errors import CatalogueError
from capturectl.store.folders import MANIFEST_FILE, SNAPSHOT, Folders, avatar_folder, erase
from capturectl.store.ledger import EVERYTHING, Ledger
from capturectl.store.manifest import Manifest
from capturectl.store.records import State, with_face_hidden
from capturectl.store.store import Store
from capturectl.store.vrm_name import name_in
from capturectl.wire import checksum
from fitting.options import FitOptions

_LOST = "lost.json"  # a calibration that is not there


def catalogue_fault(data_dir: Path) -> CatalogueError | None:
    try:
        with Store(data_dir) as store:
            store.ledger.database.check()
    except CatalogueError as error:
        return error
    return None


def mend_catalogue(data_dir: Path) -> CatalogueError | None:
    """Rebuild it if it is lost or damaged, and return what was wrong. No daemon may be running."""
    if fault := catalogue_fault(data_dir):
        _rebuild(Folders(data_dir))
    with Store(data_dir) as store:
        adopt_strays(store)
    return fault


def strays(ledger: Ledger) -> list[str]:
    """Take folders that the catalogue does not know, and that no writer is busy with."""
    folders = ledger.folders.take_ids()
    busy = {marker.stem for marker in ledger.folders.pending.glob("*")}
    known = {row["id"] for row in ledger.database.rows("SELECT id FROM takes")}
    return sorted(set(folders) - known - busy)


def revenants(ledger: Ledger) -> list[str]:
    """Takes that were forgotten, and are in the catalogue: an old copy of it was put back."""
    gone = forgotten.read(ledger.folders.root)
    return [row["id"] for row in ledger.database.rows("SELECT id FROM takes") if row["id"] in gone]


def adopt_strays(store: Store, force: bool = False) -> None:
    """Catalogue unknown folders, and erase whatever is known to have been forgotten."""
    ledger = store.ledger
    ledger.require_writable()
    if force or strays(ledger):
        with ledger.changing() as change:
            # Not a marker for each: if this failed, their folders would be taken for debris.
            ledger.folders.mark(EVERYTHING)
            _adopt(change.connection, ledger.folders, strays(ledger))
        ledger.tidy()
    for take_id in revenants(ledger):
        store.discard(take_id)


def _rebuild(folders: Folders) -> None:
    """The new catalogue appears whole. The old one goes, since it holds names."""
    if refusal := folders.refusal():
        raise refusal
    fresh = folders.root / "rebuilding.sqlite3"
    with folders.reporting_full_disk():
        folders.create()
        with folders.lock(alone=True):
            folders.release_reserve()
            for path in folders.root.glob(f"{fresh.name}*"):
                path.unlink()
            fresh.touch(mode=0o600)
            with closing(Database(fresh)) as database:
                database.upgrade()
                with database.transaction() as connection:
                    connection.execute(
                        "UPDATE booth SET id = coalesce(?, id)", [folders.booth_id()]
                    )
                    _adopt(connection, folders, folders.take_ids())
            folders.mark(EVERYTHING)
            for path in folders.root.glob(f"{folders.database.name}*"):
                erase(path)
            fresh.rename(folders.database)


def _adopt(connection: sqlite3.Connection, folders: Folders, take_ids: list[str]) -> None:
    """Events keep their numbers, so that hosts are told nothing twice and miss nothing."""
    gone = forgotten.read(folders.root)
    manifests = []
    for take_id in take_ids:
        manifest = None if take_id in gone else _manifest(folders, take_id)
        if manifest:
            manifests.append(manifest)
        else:
            erase(folders.takes / take_id)
    for manifest in sorted(manifests, key=lambda each: each.take["position"] is None):
        take = dict(manifest.take)
        if connection.execute("SELECT 1 FROM takes WHERE position = :position", take).fetchone():
            take["position"] = None
        take["job"] = max(take.get("held_job") or 0, take.get("live_job") or 0)
        insert(connection, "takes", take)
    removals = [{"seq": seq, "id": take_id} for take_id, seq in gone.items() if seq]
    for event in [*removals, *(each.event for each in manifests if each.event)]:
        _replay(connection, event)
    connection.execute(
        """UPDATE takes SET current = 0, state = iif(state = 'published', 'replaced', state)
        WHERE current AND id IS NOT (SELECT take FROM events WHERE events.id = avatar_id)"""
    )


def _replay(connection: sqlite3.Connection, event: dict[str, Any]) -> None:
    if connection.execute("SELECT 1 FROM events WHERE id = :id AND seq >= :seq", event).fetchone():
        return
    connection.execute("DELETE FROM events WHERE id = :id", event)
    if connection.execute("SELECT 1 FROM events WHERE seq = :seq", event).fetchone():
        event = event | {"seq": hosting.next_seq(connection)}
    insert(connection, "events", event)


def _manifest(folders: Folders, take_id: str) -> Manifest | None:
    manifest = None
    with suppress(FileNotFoundError):
        manifest = Manifest.decode((folders.takes / take_id / MANIFEST_FILE).read_bytes())
    return manifest if manifest and manifest.take["id"] == take_id else _inferred(folders, take_id)


def _inferred(folders: Folders, take_id: str) -> Manifest | None:
    """What a folder without its manifest tells. It awaits approval, since much is unknown."""
    home = folders.takes / take_id
    found = (re.fullmatch(r"avatar-(\d+)", path.parent.name) for path in home.glob("*/avatar.glb"))
    job = max((int(match[1]) for match in found if match), default=0)
    has_photos = (home / SNAPSHOT).is_dir()
    if not (job or has_photos):
        return None
    take: dict[str, Any] = {
        "position": None,
        "id": take_id,
        "guest": f"g-{take_id}",
        "avatar_id": take_id,  # hosts may have it, and must be told when it is forgotten
        "created": _pressed(home),
        "force": False,
        "has_photos": has_photos,
        "calibration": _calibration_then(folders, home) if has_photos else _LOST,
        "state": State.FAILED,
        "error": "The guest's name and choices were lost with the catalogue. Refit or forget it.",
    }
    options, name = FitOptions(), ""
    if job:
        glb = (folders.avatar(take_id, job) / "avatar.glb").read_bytes()
        name, metadata = name_in(glb), {}
        with suppress(OSError, ValueError, TypeError):
            metadata = dict(json.loads((folders.avatar(take_id, job) / "avatar.json").read_bytes()))
        if metadata.get("look", "astronaut") == "astronaut":  # the visor may have been misted
            options = with_face_hidden(options)
        take |= {
            "state": State.REVIEW,
            "error": "",
            "held_job": job,
            "calibration": None if metadata.get("method") == "preset" else take["calibration"],
            "metadata": json.dumps(metadata),
            "checksums": json.dumps({f"{avatar_folder(job)}/avatar.glb": checksum(glb)}),
        }
    return Manifest(take | guests.labels(options, name, "") | {"face_hidden": options.hides_face})


def _pressed(home: Path) -> float:
    try:
        return calendar.timegm(time.strptime(home.name[:15], "%Y%m%d-%H%M%S"))
    except ValueError:
        return home.stat().st_mtime


def _calibration_then(folders: Folders, home: Path) -> str:
    """The newest that had been stored when the snapshot was, or else the only one."""
    kept = sorted(folders.calibrations.glob("*.json"), key=lambda path: path.stat().st_mtime)
    shot = (home / SNAPSHOT).stat().st_mtime
    earlier = [path for path in kept if path.stat().st_mtime <= shot or len(kept) == 1]
    return earlier[-1].name if earlier else _LOST
