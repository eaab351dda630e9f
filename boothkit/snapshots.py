"""Finding the files of a snapshot folder, however they were named."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from boothkit.errors import InputError
from boothkit.files import photos_in

DEPTH_FILE = "depth.png"
DEPTH_COLOUR_FILE = "depth-colour.jpg"
TURNAROUND_FOLDER = "turnaround"

_SIXTEEN_BIT_GREY = b"\x10\0"  # a PNG's bit depth and colour type
_DEPTH_COLOUR = re.compile(r"depth[-_ ]?colou?r\b.*")


def find_snapshot_files(
    folder: Path, cameras: Sequence[str]
) -> tuple[dict[str, Path], Path | None]:
    """Each camera's photo, and the depth map if there is one.

    A photo is `<camera>.jpg` (or .jpeg or .png, in any case), or the only one in `<camera>/`.
    The depth map is `depth.png`, or else the only other 16-bit greyscale PNG.
    """
    images = photos_in(folder)
    others = [path for path in images if _key(path.stem) not in map(_key, cameras)]
    depth = _choose([path for path in others if _is_depth(path)], DEPTH_FILE, "depth maps")
    return {camera: _photo_of(camera, folder, images) for camera in cameras}, depth


def find_depth_colour(folder: Path) -> Path | None:
    """The depth sensor's colour frame, if there is one."""
    found = [path for path in photos_in(folder) if _is_depth_colour(path)]
    return _choose(found, DEPTH_COLOUR_FILE, "colour frames from the depth sensor")


def find_turnaround(folder: Path) -> Path | None:
    """The snapshot within this one that shows the guest's back, if there is one."""
    folders = (path for path in sorted(folder.iterdir()) if path.is_dir())
    return next((path for path in folders if _key(path.name) == TURNAROUND_FOLDER), None)


def unnamed_photos(folder: Path, cameras: Sequence[str]) -> list[Path]:
    """As many photos as cameras, if none says whose it is, as with IMG_0042.JPG; else nothing."""
    photos = [path for path in photos_in(folder) if not (_is_depth(path) or _is_depth_colour(path))]
    named = {_key(path.stem) for path in folder.iterdir()} & set(map(_key, cameras))
    return photos if len(photos) == len(cameras) and not named else []


def _is_depth(path: Path) -> bool:
    if _key(path.name) == DEPTH_FILE:
        return True
    try:
        with path.open("rb") as file:
            header = file.read(26)
    except OSError:
        return False  # whoever reads it says why
    return header.startswith(b"\x89PNG") and header[24:] == _SIXTEEN_BIT_GREY


def _is_depth_colour(path: Path) -> bool:
    return bool(_DEPTH_COLOUR.fullmatch(_key(path.stem)))


def _choose(found: Sequence[Path], usual_name: str, kind: str) -> Path | None:
    found = [path for path in found if _key(path.name) == usual_name] or found
    if len(found) > 1:
        names = ", ".join(path.name for path in found)
        raise InputError(
            f"{found[0].parent} has several {kind}: {names}.", f"Name the right one {usual_name}."
        )
    return found[0] if found else None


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
