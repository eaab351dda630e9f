"""A booth in one ZIP file, made while it runs, and merged back into a data directory."""

import json
import os
import re
import sqlite3
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from boothkit.errors import InputError
from capturectl.store import forgotten, rebuild
from capturectl.store.errors import DamagedError, UnknownTakeError
from capturectl.store.files import TakeFiles
from capturectl.store.folders import MANIFEST_FILE, calibration_name, erase
from capturectl.store.manifest import Manifest
from capturectl.store.store import Store
from capturectl.wire import is_id

VERSION = 1

_HEADER = "backup.json"
_KEYS, _BOOTH_CALIBRATION = "keys", "calibration.json"
_MAX_FILE_BYTES = 256 * 2**20
_PART = r"[^/.\x00][^/\x00]*"

Progress = Callable[[str], None]


@dataclass
class Outcome:
    takes: list[str] = field(default_factory=list)  # saved, or brought back
    mended: list[str] = field(default_factory=list)  # whose damaged files were replaced
    forgotten: list[str] = field(default_factory=list)  # in the backup, and not brought back
    damaged: list[str] = field(default_factory=list)  # a sentence for each file left out


def write_backup(store: Store, path: Path, progress: Progress = lambda _: None) -> Outcome:
    """Every file is verified on its way in, and the backup appears whole or not at all."""
    outcome, root = Outcome(), store.ledger.folders.root
    guests = store.guests(None)[::-1]
    saved: set[str] = set()  # takes share their calibrations
    with _new_zip(path) as archive:
        header = {"version": VERSION, "booth": store.log.booth, "head": store.log.head()}
        archive.writestr(_HEADER, json.dumps(header))
        for number, guest in enumerate(guests):
            if number % 100 == 0:
                progress(f"Saving guest {number + 1} of {len(guests)}")
            with suppress(UnknownTakeError):  # forgotten meanwhile
                rows, members, damaged = _read_guest(store, guest.id)
                # A guest's takes must agree on which is current, and a change looks like damage.
                if damaged or store.ledger.guest(guest.id) != rows:
                    with store.ledger.at_rest():
                        rows, members, damaged = _read_guest(store, guest.id)
                for name, data in members.items():
                    if name not in saved:
                        archive.writestr(name, data)
                saved.update(members)
                outcome.takes += [row["id"] for row in reversed(rows)]
                outcome.damaged += damaged
        for extra in (root / _BOOTH_CALIBRATION, *(root / _KEYS).rglob("[!.]*")):
            if extra.is_file():
                archive.writestr(str(extra.relative_to(root)), extra.read_bytes())
        # Last, so that it covers those who were forgotten while this ran.
        archive.writestr(forgotten.FILE, forgotten.encode(store.ledger.forgotten()))
    return outcome


def restore(data_dir: Path, paths: Sequence[Path], progress: Progress = lambda _: None) -> Outcome:
    """Add what the booth has lost. Nothing newer is undone, and nobody forgotten returns.

    No daemon may be running. With several backups, each one's forgotten guests count for all.
    """
    outcome = Outcome()
    with ExitStack() as stack:
        backups = [stack.enter_context(_Backup(path)) for path in paths]
        rebuild.mend_catalogue(data_dir)
        store = stack.enter_context(Store(data_dir))
        ledger, was_empty = store.ledger, not store.takes(1)
        ledger.tidy()
        _adopt_identity(store, backups)
        with ledger.folders.reporting_full_disk():
            for backup in backups:
                known = ledger.forgotten().items()
                forgotten.add(data_dir, dict(backup.forgotten.items() - known))
            gone = ledger.forgotten()
            for backup in sorted(backups, key=lambda each: -each.head):
                _restore_extras(store, backup)
                for number, take_id in enumerate(backup.takes):
                    if number % 100 == 0:
                        progress(f"Restoring take {number + 1} of {len(backup.takes)}")
                    if take_id in gone:
                        outcome.forgotten += {take_id} - {*outcome.forgotten}
                    elif ledger.find(take_id):
                        outcome.mended += [take_id] if _mend(store, backup, take_id) else []
                    elif take_id not in outcome.takes:
                        _bring_back(store, backup, take_id, outcome)
        rebuild.adopt_strays(store, force=True)
        if was_empty:
            ledger.set_clock()
    return outcome


class _Backup(zipfile.ZipFile):
    def __init__(self, path: Path) -> None:
        try:
            super().__init__(path)
            header = json.loads(self.whole(_HEADER) or b"")
            if header["version"] > VERSION:
                raise InputError(f"{path} was made by a newer capturectl.", "Upgrade to read it.")
            self.booth: str = header["booth"]
            self.head = int(header["head"])  # of its log, which orders backups as no clock can
            ids = self.whole(forgotten.FILE)
            if ids is None or not is_id(self.booth):
                raise ValueError
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.", "Check the path.") from None
        except (zipfile.BadZipFile, ValueError, LookupError, TypeError):
            raise InputError(
                f"{path} is not a backup, or is damaged.",
                "Give a file as `capturectl backup` wrote it.",
            ) from None
        self.forgotten = forgotten.parse(ids)
        self.takes: dict[str, list[str]] = {}
        for name in self.namelist():
            match = re.fullmatch(rf"takes/([^/]+)/({_PART}(?:/{_PART})?)", name)
            if match and is_id(match[1]):
                self.takes.setdefault(match[1], []).append(match[2])

    def whole(self, name: str) -> bytes | None:
        """None if it is absent, or fails the archive's checksum."""
        with suppress(KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
            if self.getinfo(name).file_size <= _MAX_FILE_BYTES:
                return self.read(name)
        return None


def _read_guest(store: Store, guest: str) -> tuple[list[sqlite3.Row], dict[str, bytes], list[str]]:
    """Their rows, their files by path within the data directory, and what is damaged."""
    folders, rows = store.ledger.folders, store.ledger.guest(guest)
    members, damaged = {}, []
    for row in rows:
        members[f"takes/{row['id']}/{MANIFEST_FILE}"] = store.ledger.manifest(row).encode()
        files = TakeFiles(folders, row)
        for name in files.names():
            try:
                members[str(files.path(name).relative_to(folders.root))] = files.read(name)
            except DamagedError as error:
                damaged.append(error.cause)
    return rows, members, damaged


@contextmanager
def _new_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600)
        with partial.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                yield archive
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _adopt_identity(store: Store, backups: list[_Backup]) -> None:
    """Hosts heed a removal only from the booth that gave them the avatar."""
    is_new = not store.takes(1) and not store.log.head()
    booth = backups[0].booth if is_new else store.log.booth
    for backup in backups:
        if backup.booth != booth:
            raise InputError(
                f"{backup.filename} is a backup of another booth.",
                "Restore it into a data directory of its own.",
            )
    with store.ledger.changing() as change:
        change.rows("UPDATE booth SET id = :id", id=booth)
    store.ledger.folders.keep_booth_id(booth)


def _restore_extras(store: Store, backup: _Backup) -> None:
    """Only where the booth has none, or a key that was revoked since would work again."""
    folders = store.ledger.folders
    wanted = [] if (folders.root / _BOOTH_CALIBRATION).exists() else [_BOOTH_CALIBRATION]
    if not any((folders.root / _KEYS).glob("*")):
        wanted += filter(re.compile(rf"{_KEYS}(/{_PART}){{1,2}}").fullmatch, backup.namelist())
    for name in wanted:
        if (data := backup.whole(name)) is not None:
            folders.write((folders.root / name).parent, {Path(name).name: data})


def _bring_back(store: Store, backup: _Backup, take_id: str, outcome: Outcome) -> None:
    folders = store.ledger.folders
    files = {name: backup.whole(f"takes/{take_id}/{name}") for name in backup.takes[take_id]}
    damaged = [name for name, data in files.items() if data is None]
    outcome.damaged += [f"The backup's {name} of take {take_id} is damaged." for name in damaged]
    manifest = Manifest.decode(files.get(MANIFEST_FILE) or b"")
    if manifest is None:
        return
    name = manifest.take["calibration"]
    if (data := backup.whole(f"calibrations/{name}")) and calibration_name(data) == name:
        folders.keep_calibration(data)
    # The manifest comes first: what a crash leaves is then a take with files missing, which
    # retention and `forget` reach, and a second restore completes.
    erase(folders.takes / take_id)
    for name in sorted(files, key=lambda name: name != MANIFEST_FILE):
        if (data := files[name]) is not None:
            folders.write((folders.takes / take_id / name).parent, {Path(name).name: data})
    outcome.takes.append(take_id)


def _mend(store: Store, backup: _Backup, take_id: str) -> bool:
    folders, files, mended = store.ledger.folders, store.files(take_id), False
    for name in files.faults(files.names()):
        path = files.path(name)
        data = backup.whole(str(path.relative_to(folders.root)))
        if data is not None and files.is_whole(name, data):
            with store.ledger.changing() as change:
                change.touch(take_id)
                folders.write(path.parent, {path.name: data})
            mended = True
    store.verified(take_id)
    return mended
