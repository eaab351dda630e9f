"""Listing a folder's photographs, and writing files that are whole or absent."""

import os
import secrets
from pathlib import Path

from boothkit.errors import InputError

PHOTO_SUFFIXES = (
    ".jpg",
    ".jpeg",
    ".png",
    ".bmp",
    ".tif",
    ".tiff",
    ".webp",
    ".heic",
    ".heif",
    ".avif",
    ".pgm",
    ".ppm",
)


def photos_in(folder: Path) -> list[Path]:
    """A folder's images by name, less hidden ones such as macOS's `._` twins."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"Cannot read the folder {folder}: {error.strerror}.", "Check the path."
        ) from error
    return [
        path
        for path in entries
        if path.suffix.lower() in PHOTO_SUFFIXES and path.name[0] != "." and path.is_file()
    ]


def write_atomically(path: Path, data: bytes, *, private: bool = False) -> None:
    """Write by rename, so that a crash leaves the old file or the new one and never a part."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    mode = 0o600 if private else 0o666
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
