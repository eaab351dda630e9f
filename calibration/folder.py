"""Calibrating from a folder of photographs."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from boothkit.errors import InputError
from boothkit.photos import Photo, Size
from calibration.album import MIN_POSES, Album
from calibration.backdrop import Backdrop
from calibration.board import Board
from calibration.corners import Miss, Sighting, find_board
from calibration.layouts import BACKDROP, Shot, find_layout
from calibration.sensor_files import read_sensor
from calibration.solver import Solution, solve

_THREADS = 4

_Failures = Mapping[str, Miss | InputError]  # by photo


def calibrate_folder(
    folder: Path, board: Board, progress: Callable[[str], None] = lambda step: None
) -> Solution:
    """Raises InputError, naming the cause, unless the result is good enough to use."""
    layout = find_layout(folder, partial(_both_show, board))
    depth, notes = read_sensor(folder)
    albums, boardless = [], []
    unused = dict(layout.unused)
    for camera, shots in layout.cameras.items():
        album, failures = _search(camera, shots, board, progress)
        _require_right_board(board, album, failures)
        if album.sightings:
            albums.append(album)
            unused |= {label: str(why) for label, why in failures.items()}
            continue
        boardless.append(camera)
        notes.append(f"'{camera}' was ignored: none of its photos shows the board.")
        if len(layout.cameras) - len(boardless) < 2:
            _refuse_boardless(f"camera '{camera}' in {folder}", board, failures)
    progress("Solving for the cameras")
    return solve(board, albums, depth, unused=unused, notes=[*layout.notes, *notes])


def _both_show(board: Board, first: Photo, second: Photo) -> bool:
    """Whether each holds the board, perhaps miscounted, rather than a half of it."""
    one, other = find_board(first, board), find_board(second, board)
    if isinstance(one, Sighting) and isinstance(other, Sighting):
        return bool(np.isfinite(one.corners + other.corners).any())
    if isinstance(one, Miss) and one.grid and one == other:
        return math.prod(one.grid) > board.columns * board.rows / 2
    return False


def _search(
    camera: str, shots: Sequence[Shot], board: Board, progress: Callable[[str], None]
) -> tuple[Album, _Failures]:
    size, orientation = _usual_format(shots)
    empty = next((shot for shot in shots if shot.pose.lower() == BACKDROP), None)
    backdrop = Backdrop.of(empty.load().conform(size, orientation)) if empty else None
    shots = [shot for shot in shots if shot is not empty]

    def search(shot: Shot) -> Sighting | Miss | InputError:
        try:
            return find_board(_conform(shot.load(), size, orientation), board)
        except InputError as error:
            return error

    sightings: dict[str, Sighting] = {}
    failures: dict[str, Miss | InputError] = {}
    with ThreadPoolExecutor(_THREADS) as pool:
        for done, (shot, found) in enumerate(zip(shots, pool.map(search, shots), strict=True), 1):
            progress(f"Finding the board: {shot.label} ({done} of {len(shots)})")
            if isinstance(found, Sighting):
                sightings[shot.label if shot.pose in sightings else shot.pose] = found
            else:
                failures[shot.label] = found
    return Album(camera, size, orientation, sightings, backdrop), failures


def _usual_format(shots: Sequence[Shot]) -> tuple[Size, int]:
    """The upright size of most photos, and the EXIF orientation of most that have one."""
    formats = []
    for shot in shots:
        try:
            photo = shot.load()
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


def _require_right_board(board: Board, album: Album, failures: _Failures) -> None:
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


def _refuse_boardless(whose: str, board: Board, failures: _Failures) -> NoReturn:
    errors = [why for why in failures.values() if isinstance(why, InputError)]
    if errors and len(errors) == len(failures):
        raise errors[0]
    raise InputError(
        f"No photo of {whose} shows a whole board of {board} inner corners.",
        "Check --board, and that the board is sharp, evenly lit and wholly in view.",
    )
