"""Calibrating from a folder: `<camera>/<pose>.jpg`, `background.png` and `depth.json`."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NoReturn

from boothkit.errors import InputError
from boothkit.files import photos_in
from boothkit.photos import Photo, Size
from calibration.album import MIN_POSES, Album
from calibration.backdrop import Backdrop
from calibration.board import Board
from calibration.corners import Miss, Sighting, find_board
from calibration.sensor_files import read_sensor
from calibration.solver import Solution, solve

BACKDROP_STEM = "background"  # in a camera's folder

_THREADS = 4


def calibrate_folder(
    folder: Path, board: Board, progress: Callable[[str], None] = lambda step: None
) -> Solution:
    """Raises InputError, naming the cause, unless the result is good enough to use."""
    files = _camera_files(folder)
    depth, notes = read_sensor(folder)
    albums, boardless = [], []
    unused: dict[str, str] = {}
    for camera, paths in files.items():
        album, failures = _search(camera, paths, board, progress)
        _require_right_board(board, album, failures)
        if album.sightings:
            albums.append(album)
            unused |= {f"{camera}/{path.name}": str(why) for path, why in failures.items()}
            continue
        boardless.append(camera)
        notes.append(f"The folder '{camera}' was ignored: none of its photos shows the board.")
        if len(files) - len(boardless) < 2:
            _refuse_boardless(folder / camera, board, failures)
    progress("Solving for the cameras")
    return solve(board, albums, depth, unused=unused, notes=notes)


def _camera_files(folder: Path) -> dict[str, list[Path]]:
    photos_in(folder)  # says why, if the folder cannot be read
    subfolders = (
        path for path in sorted(folder.iterdir()) if path.is_dir() and path.name[0] not in ".@$"
    )
    files = {unicodedata.normalize("NFC", path.name): photos_in(path) for path in subfolders}
    files = {camera: paths for camera, paths in files.items() if paths}
    if len(files) < 2:
        found = f"only '{next(iter(files))}'" if files else "none"
        raise InputError(
            f"{folder} needs a folder of JPEG or PNG photos for each camera, and has {found}.",
            "Lay it out as top/01.jpg, bottom/01.jpg and so on.",
        )
    return files


def _search(
    camera: str, paths: Sequence[Path], board: Board, progress: Callable[[str], None]
) -> tuple[Album, dict[Path, Miss | InputError]]:
    size, orientation = _usual_format(paths)
    empty = next((path for path in paths if path.stem.lower() == BACKDROP_STEM), None)
    backdrop = Backdrop.of(Photo.read(empty).conform(size, orientation)) if empty else None
    paths = [path for path in paths if path != empty]

    def search(path: Path) -> Sighting | Miss | InputError:
        try:
            return find_board(_conform(Photo.read(path), size, orientation), board)
        except InputError as error:
            return error

    sightings: dict[str, Sighting] = {}
    failures: dict[Path, Miss | InputError] = {}
    with ThreadPoolExecutor(_THREADS) as pool:
        for done, (path, found) in enumerate(zip(paths, pool.map(search, paths), strict=True), 1):
            progress(f"Finding the board: {camera}/{path.name} ({done} of {len(paths)})")
            if isinstance(found, Sighting):
                sightings[path.name if path.stem in sightings else path.stem] = found
            else:
                failures[path] = found
    return Album(camera, size, orientation, sightings, backdrop), failures


def _usual_format(paths: Sequence[Path]) -> tuple[Size, int]:
    """The upright size of most photos, and the EXIF orientation of most that have one."""
    formats = []
    for path in paths:
        try:
            photo = Photo.read(path)
        except InputError:
            continue  # the search names it
        formats.append((photo.size, photo.orientation))
    if not formats:
        return (0, 0), 1
    [(size, _)] = Counter(size for size, _ in formats).most_common(1)
    tags = Counter(tag for other, tag in formats if other == size and tag != 1)
    return size, max(tags, key=tags.__getitem__, default=1)


def _conform(photo: Photo, size: Size, orientation: int) -> Photo:
    try:
        return photo.conform(size, orientation)
    except InputError:
        raise InputError(
            f"it is {photo.size[0]}x{photo.size[1]} px, and the others are {size[0]}x{size[1]}"
        ) from None


def _require_right_board(
    board: Board, album: Album, failures: Mapping[Path, Miss | InputError]
) -> None:
    """A cut-off board shows a different grid each time; a miscounted one, the same grid."""
    grids = Counter(why.grid for why in failures.values() if isinstance(why, Miss) and why.grid)
    for (columns, rows), count in grids.most_common(1):
        larger = columns >= board.columns and rows >= board.rows
        plausible = larger or len(album.sightings) < MIN_POSES
        if plausible and count > max(len(album.sightings), len(failures) / 2, 2):
            raise InputError(
                f"The board size is wrong: the photos show {columns}x{rows} inner corners, "
                f"not {board}.",
                f"Count the corners where four squares meet: --board {columns}x{rows}.",
            )


def _refuse_boardless(
    folder: Path, board: Board, failures: Mapping[Path, Miss | InputError]
) -> NoReturn:
    errors = [why for why in failures.values() if isinstance(why, InputError)]
    if errors and len(errors) == len(failures):
        raise errors[0]
    raise InputError(
        f"No photo in {folder} shows a whole board of {board} inner corners.",
        "Check --board, and that the board is sharp, evenly lit and wholly in view.",
    )
