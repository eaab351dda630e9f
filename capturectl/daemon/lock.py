"""One daemon to a data directory."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from boothkit.errors import BoothError


class InUseError(BoothError):
    """A daemon has the data directory."""


@contextmanager
def sole_use_of(data_dir: Path) -> Iterator[None]:
    """Lock the directory itself: that needs no free space, and leaves nothing to go stale."""
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InUseError(
                f"Another daemon is already running in {data_dir}.",
                "Stop it first, or give this one its own --data-dir and --port.",
            ) from None
        yield
    finally:
        os.close(folder)
