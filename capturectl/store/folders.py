"""The store's files: where they lie, and how they are kept in step with the database."""

import errno
import hashlib
import json
import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from boothkit.errors import BoothError
from boothkit.files import write_atomically
from capturectl.store.errors import DiskFullError
from capturectl.wire import is_id

DATABASE_FILE = "store.sqlite3"
OVERLAY_FILE = "landmarks.jpg"
MANIFEST_FILE = "take.json"
PREVIEW_FILE = "preview.png"
AVATAR_FILES = ("avatar.glb", "avatar.json", PREVIEW_FILE)
SNAPSHOT, TURNAROUND = "snapshot", "turnaround"  # the folders of photographs
VARIANT_PREFIX = "variant-"

_RESERVE_BYTES = 4 * 2**20


class Folders:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.database = self.root / DATABASE_FILE
        self.takes = self.root / "takes"
        self.calibrations = self.root / "calibrations"
        self.pending = self.root / "pending"
        self.clock = self.root / "clock.json"
        self._identity = self.root / "booth.json"
        self._reserve = self.root / "reserve"

    def refusal(self) -> BoothError | None:
        """Why nothing can be changed here, if that is so."""
        # As root, a change would leave files that the service can neither read nor erase.
        if self.database.exists() and self.database.stat().st_uid != os.geteuid():
            return BoothError(
                f"{self.root} belongs to another user.", "Run this as them, with `sudo -u USER`."
            )
        paths = (self.root, self.database, self.takes, self.pending)
        if all(_is_writable(path) for path in paths if path.exists()):
            return None
        return BoothError(
            f"{self.root} is read-only, so it can only be listed, checked, exported and backed up.",
            "Make it writable, or copy it to a disk that is.",
        )

    @property
    def used(self) -> bool:
        """Whether a booth has run here, whatever has become of its database."""
        return self._identity.exists() or bool(self.take_ids())

    def take_ids(self) -> list[str]:
        return sorted(path.name for path in self.takes.glob("*/") if is_id(path.name))

    def booth_id(self) -> str | None:
        try:
            booth = json.loads(self._identity.read_bytes())["id"]
            return booth if is_id(booth) else None
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            return None

    def keep_booth_id(self, booth: str) -> None:
        """Hosts know the booth by it, so it must outlive the database."""
        if self.booth_id() != booth:
            self.write(self.root, {self._identity.name: _identity_of(booth)})

    def create(self) -> None:
        for folder in (self.root, self.takes, self.calibrations, self.pending):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self.root.stat().st_uid == os.geteuid():
            self.root.chmod(0o700)

    def avatar(self, take_id: str, job: int) -> Path:
        return self.takes / take_id / avatar_folder(job)

    def photos(self, row: sqlite3.Row) -> tuple[Path, Path] | None:
        if not row["has_photos"]:
            return None
        return self.takes / row["id"] / SNAPSHOT, self.calibrations / row["calibration"]

    def write(self, folder: Path, files: Mapping[str, bytes]) -> None:
        """Put files in a folder, and see them and any new folder safely onto the disk."""
        made = [path for path in (folder.parent, folder) if not path.exists()]
        for path in made:
            path.mkdir(mode=0o700, exist_ok=True)

        def write_file(name: str) -> None:
            write_atomically(folder / name, files[name], private=True)

        # Side by side, the files share their wait for the disk.
        with ThreadPoolExecutor(4) as pool:
            list((pool.map if len(files) > 1 else map)(write_file, files))
        for changed in (folder, *(path.parent for path in made)):
            _sync(changed)

    def keep_calibration(self, content: bytes) -> str:
        """Store it once, however many takes were shot under it, and return its file name."""
        name = calibration_name(content)
        with suppress(FileNotFoundError):
            if (self.calibrations / name).read_bytes() == content:
                return name
        self.write(self.calibrations, {name: content})
        return name

    def prune(self, take_id: str, row: sqlite3.Row | None) -> None:
        """Erase whatever the take's row does not account for; with no row, everything."""
        folder = self.takes / take_id
        if row is None:
            erase(folder)
            return
        kept = {MANIFEST_FILE, *kept_entries(row)}
        for path in folder.glob("*"):
            if path.name not in kept:
                erase(path)
        for path in folder.glob("*/.*.partial"):
            erase(path)

    def size(self, take_id: str) -> int:
        """Less the manifest, which would otherwise have to describe itself."""
        total = 0
        for path in (self.takes / take_id).rglob("*"):
            with suppress(FileNotFoundError):
                total += path.stat().st_size if path.is_file() and path.name != MANIFEST_FILE else 0
        return total

    def mark(self, take_id: str) -> Path:
        """Note that this take's files are about to differ from its row."""
        marker = self.pending / f"{take_id}.{secrets.token_hex(4)}"
        marker.touch(mode=0o600)
        _sync(self.pending)
        return marker

    @contextmanager
    def lock(self, *, alone: bool) -> Iterator[None]:
        """Writers share this lock. Whoever has it alone knows that every marker is stale."""
        import fcntl  # here, because `capturectl --help` imports the store on Windows too

        descriptor = os.open(self.pending, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
            yield
        finally:
            os.close(descriptor)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.root).free

    def hold_reserve(self) -> None:
        """Set some space aside, because erasing from a full disk begins with writing to it."""
        if not self._reserve.exists() and self.free_bytes() > 4 * _RESERVE_BYTES:
            with open(self._reserve, "wb", opener=_private) as file:
                file.write(os.urandom(_RESERVE_BYTES))  # zeros could be compressed away

    def release_reserve(self) -> None:
        self._reserve.unlink(missing_ok=True)

    @contextmanager
    def reporting_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise DiskFullError.at(self.root) from error
            raise


def avatar_folder(job: int) -> str:
    return f"avatar-{job}"


def kept_entries(row: sqlite3.Row) -> list[str]:
    """The folders and files that a take's row accounts for."""
    kept = [avatar_folder(job) for job in (row["live_job"], row["held_job"]) if job]
    if row["has_photos"]:
        kept += [SNAPSHOT, OVERLAY_FILE]
        if row["turnaround"] not in ("", "awaited", "missed"):
            kept.append(TURNAROUND)
    return kept


def calibration_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.json"


def erase(path: Path) -> None:
    with suppress(FileNotFoundError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
        _sync(path.parent)


def _identity_of(booth: str) -> bytes:
    return json.dumps({"version": 1, "id": booth}).encode()


def _is_writable(path: Path) -> bool:
    # The system lets root write anywhere, but an owner who took the permission away meant it.
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o200)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
