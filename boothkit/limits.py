"""Refusing input that is far larger than anyone means to give, before it fills the memory."""

import os
from pathlib import Path
from typing import IO

from boothkit.errors import InputError

KB, MB = 1000, 1000_000

_CHUNK = MB
_ANY_FILE = 400 * MB  # where a kind of file has no limit of its own


def read_at_most(path: Path, limit: int = _ANY_FILE) -> bytes:
    """A file's bytes. They are also counted as they come, since a pipe or a device has no size."""
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise too_large(str(path), limit)
            return drain(file, limit, str(path))
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}.", "Check the path and its permissions."
        ) from error


def drain(stream: IO[bytes], limit: int, label: str) -> bytes:
    """The rest of a stream, such as one that decompresses."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if (size := size + len(chunk)) > limit:
            raise too_large(label, limit)
    return b"".join(chunks)


def too_large(label: str, limit: int) -> InputError:
    shown = f"{limit / MB:g} MB" if limit >= MB else f"{limit / KB:g} kB"
    return InputError(
        f"{label} is larger than {shown}, the limit for such a file.",
        "Check that it is the right one.",
    )
