"""Guiding an operator through the poses of the board until they are enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from boothkit.arrays import Floats, unit
from boothkit.photos import Photo
from calibration.album import Album, is_repeat, locate_board
from calibration.board import Board
from calibration.camera import Camera
from calibration.corners import Miss, Sighting
from calibration.quality import coverage, hull, visited

Tilt = Literal["flat", "left", "right", "up", "down"]  # the picture's side that is held nearer

WANTED_POSES = 12
_PLENTY_POSES = 24  # by now, a part of a picture that is still bare must be out of reach
_CELLS = 3  # each way
_CELL_COVERAGE = 0.25
_LEAST_TILT_DEG = 15
_ROUGH_FOCAL = 2  # in picture sides; tilt from the line of sight hardly depends on it

# Operators face the cameras, so the picture's left is their right.
_HEIGHTS = ("high", "at middle height", "low")
_SIDES = ("to your right", "in the centre", "to your left")
_TILTS: dict[Tilt, str] = {
    "left": "with the edge on your right nearer the cameras",
    "right": "with the edge on your left nearer the cameras",
    "up": "with its top nearer the cameras",
    "down": "with its bottom nearer the cameras",
    "flat": "facing the cameras",
}
_WANTED_TILTS: tuple[Tilt, ...] = ("left", "up", "right", "down")


@dataclass(frozen=True)
class Target:
    row: int
    column: int
    tilt: Tilt

    @property
    def instruction(self) -> str:
        return f"Hold the board {_HEIGHTS[self.row]}, {_SIDES[self.column]}, {_TILTS[self.tilt]}."

    def as_json(self) -> dict[str, Any]:
        centre = [(self.column + 1) / (_CELLS + 1), (self.row + 1) / (_CELLS + 1)]
        return {"centre": centre, "tilt": self.tilt}


class Guide:
    """Keeps the useful poses and says which to take next. Any useful pose counts, asked or not."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.albums: dict[str, Album] = {}
        self._taken = 0
        self._tilts: list[Tilt] = []  # of the poses that several cameras saw

    @property
    def poses(self) -> int:
        return len(self._tilts)

    @property
    def progress(self) -> float:
        """From 0 to 1, which is enough."""
        if not self.albums:
            return 0.0
        covered = (self._cell_coverage() >= _CELL_COVERAGE).mean()
        tilted = np.mean([tilt in self._tilts for tilt in _WANTED_TILTS])
        counted = min(self.poses / WANTED_POSES, 1)
        return float(counted + max(covered, self.poses >= _PLENTY_POSES) + tilted) / 3

    @property
    def target(self) -> Target | None:
        """The pose that would help most; None once there are enough."""
        if self.progress == 1:
            return None
        if not self.albums:
            return Target(1, 1, "flat")
        barest = self._cell_coverage().min(axis=0).argmin()
        return Target(*divmod(int(barest), _CELLS), min(_WANTED_TILTS, key=self._tilts.count))

    def add(self, photos: Mapping[str, Photo], found: Mapping[str, Sighting | Miss]) -> str:
        """Consider what each camera found in one shot. Returns a sentence for the operator."""
        seen = {name: result for name, result in found.items() if isinstance(result, Sighting)}
        if not seen:
            return self._explain_misses(found)
        if all(self._repeats(name, sighting) for name, sighting in seen.items()):
            return "That is too like an earlier pose. Move the board and tilt it."
        self._taken += 1
        for name, photo in photos.items():
            album = self.albums.get(name) or Album(name, photo.size, photo.orientation, {})
            new = {f"{self._taken:02}": seen[name]} if name in seen else {}
            self.albums[name] = Album(
                name, album.size, album.orientation, {**album.sightings, **new}
            )
        first = next(iter(seen))
        if len(seen) == 1:
            return f"Only camera '{first}' saw the whole board, so this counts for its lens alone."
        self._tilts.append(self._tilt_of(self.albums[first], seen[first]))
        return f"Pose {self.poses} is good."

    def plots(self) -> dict[str, Any]:
        """For each camera, the boards' outlines as shares of its picture."""
        return {
            name: {
                "size": list(album.size),
                "coverage": round(coverage(_corners(album), album.size), 3),
                "boards": [
                    (self._outline(corners) / album.size).round(4).tolist()
                    for corners in _corners(album)
                ],
            }
            for name, album in self.albums.items()
        }

    def _outline(self, corners: Floats) -> Floats:
        outermost = corners[self.board.outline]
        return outermost if np.isfinite(outermost).all() else hull(corners).astype(float)

    def _explain_misses(self, found: Mapping[str, Sighting | Miss]) -> str:
        grids = {result.grid for result in found.values() if isinstance(result, Miss)}
        if len(grids) == 1 and (grid := grids.pop()):
            return (
                f"The cameras see {grid[0]}x{grid[1]} inner corners, not {self.board}. "
                "Bring the whole board into view, or start again with its right size."
            )
        return (
            "No camera saw the whole board. Bring it towards the middle, and keep fingers off it."
        )

    def _repeats(self, camera: str, sighting: Sighting) -> bool:
        album = self.albums.get(camera)
        return album is not None and is_repeat(
            sighting.corners, _corners(album), self.board, album.size
        )

    def _cell_coverage(self) -> Floats:
        """(cameras, rows, columns) shares."""
        masks = np.array([visited(_corners(album), album.size) for album in self.albums.values()])
        return masks.reshape(len(masks), _CELLS, -1, _CELLS, masks.shape[2] // _CELLS).mean((2, 4))

    def _tilt_of(self, album: Album, sighting: Sighting) -> Tilt:
        focal = _ROUGH_FOCAL * max(album.size)
        x, y = np.nanmean(sighting.corners, axis=0)
        matrix = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]])
        camera = Camera(album.camera, album.size, matrix, np.zeros(5), np.eye(3), np.zeros(3))
        across, down, ahead = unit(locate_board(camera, self.board, sighting.corners)[:3, 2])
        if ahead > np.cos(np.radians(_LEAST_TILT_DEG)):
            return "flat"
        if abs(across) > abs(down):
            return "right" if across > 0 else "left"
        return "down" if down > 0 else "up"


def _corners(album: Album) -> list[Floats]:
    return [sighting.corners for sighting in album.sightings.values()]
