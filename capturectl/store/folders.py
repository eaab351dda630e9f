"""The store's files: where they lie, and how they are kept in step with the database."""

import errno
import hashlib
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

DATABASE_FILE = "store.sqlite3"
OVERLAY_FILE = "landmarks.jpg"
AVATAR_FILES = ("avatar.glb", "avatar.json", "preview.png")

_RESERVE_BYTES = 4 * 2**20


class Folders:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.database = self.root / DATABASE_FILE
        self.takes = self.root / "takes"
        self.calibrations = self.root / "calibrations"
        self.pending = self.root / "pending"
        self._reserve = self.root / "reserve"

    def create(self) -> None:
        # As root, this would leave files that the service can neither read nor erase.
        if self.database.exists() and self.database.stat().st_uid != os.geteuid():
            raise BoothError(
                f"{self.root} belongs to another user.", "Run this as them, with `sudo -u USER`."
            )
        for folder in (self.root, self.takes, self.calibrations, self.pending):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self.root.stat().st_uid == os.geteuid():
            self.root.chmod(0o700)

    def snapshot(self, take_id: str) -> Path:
        return self.takes / take_id / "snapshot"

    def avatar(self, take_id: str, job: int) -> Path:
        return self.takes / take_id / f"avatar-{job}"

    def overlay(self, take_id: str) -> Path:
        return self.takes / take_id / OVERLAY_FILE

    def photos(self, row: sqlite3.Row) -> tuple[Path, Path] | None:
        if not row["has_photos"]:
            return None
        return self.snapshot(row["id"]), self.calibrations / row["calibration"]

    def write(self, folder: Path, files: Mapping[str, bytes]) -> None:
        """Make one of a take's folders, and see it safely onto the disk."""
        folder.parent.mkdir(mode=0o700, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)

        def write_file(name: str) -> None:
            write_atomically(folder / name, files[name], private=True)

        # Side by side, the files share their wait for the disk.
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(write_file, files))
        for changed in (folder, folder.parent, self.takes):
            _sync(changed)

    def keep_calibration(self, content: bytes) -> str:
        """Store it once, however many takes were shot under it, and return its file name."""
        name = f"{hashlib.sha256(content).hexdigest()[:32]}.json"
        if not (self.calibrations / name).exists():
            write_atomically(self.calibrations / name, content, private=True)
            _sync(self.calibrations)
        return name

    def prune(self, take_id: str, row: sqlite3.Row | None) -> None:
        """Erase whatever the take's row does not account for; with no row, everything."""
        folder = self.takes / take_id
        if row is None:
            erase(folder)
            return
        jobs = (row["live_job"], row["held_job"])
        kept = {self.avatar(take_id, job) for job in jobs if job is not None}
        if row["has_photos"]:
            kept |= {self.snapshot(take_id), self.overlay(take_id)}
        for path in set(folder.glob("*")) - kept:
            erase(path)
        for path in folder.glob("*/.*.partial"):
            erase(path)

    def size(self, take_id: str) -> int:
        total = 0
        for path in (self.takes / take_id).rglob("*.*"):
            with suppress(FileNotFoundError):
                total += path.stat().st_size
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


def erase(path: Path) -> None:
    with suppress(FileNotFoundError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
        _sync(path.parent)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
