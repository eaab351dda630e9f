"""Finding the files of a snapshot folder, however they were named."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

from boothkit.errors import InputError
from boothkit.files import photos_in

DEPTH_FILE = "depth.png"


def find_snapshot_files(
    folder: Path, cameras: Sequence[str]
) -> tuple[dict[str, Path], Path | None]:
    """Each camera's photo, and the depth map if there is one.

    A photo is `<camera>.jpg` (or .jpeg or .png, in any case), or the only one in `<camera>/`.
    """
    images = photos_in(folder)
    depth = next((path for path in images if _key(path.name) == DEPTH_FILE), None)
    return {camera: _photo_of(camera, folder, images) for camera in cameras}, depth


def unnamed_photos(folder: Path, cameras: Sequence[str]) -> list[Path]:
    """As many photos as cameras, if none says whose it is, as with IMG_0042.JPG; else nothing."""
    photos = [path for path in photos_in(folder) if _key(path.name) != DEPTH_FILE]
    named = {_key(path.stem) for path in folder.iterdir()} & set(map(_key, cameras))
    return photos if len(photos) == len(cameras) and not named else []


def _photo_of(camera: str, folder: Path, images: Sequence[Path]) -> Path:
    found = [path for path in images if _key(path.stem) == _key(camera)]
    for subfolder in folder.iterdir():
        if not found and subfolder.is_dir() and _key(subfolder.name) == _key(camera):
            found = photos_in(subfolder)
    if len(found) == 1:
        return found[0]
    if found:
        names = ", ".join(path.name for path in found)
        raise InputError(
            f"{folder} has several photos for camera '{camera}': {names}.", "Keep one."
        )
    present = ", ".join(path.name for path in images) or "no images"
    raise InputError(
        f"{folder} has no photo for camera '{camera}' (it holds {present}).",
        f"Name that camera's photo {camera}.jpg, or put it alone in a folder named {camera}.",
    )


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
