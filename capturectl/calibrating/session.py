"""One live calibration, from the empty booth to the saved file. It knows nothing of devices."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from boothkit.photos import Photo, decode_depth
from calibration.album import MIN_POSES
from calibration.backdrop import Backdrop
from calibration.board import Board
from calibration.corners import find_board
from calibration.floor import NO_FLOOR, with_background
from calibration.guide import Guide
from calibration.model import DepthSensor
from calibration.results import save_results
from calibration.solver import Solution, solve
from drivers import Intrinsics

_NO_MARKS = (
    "The backdrop is plain, so a camera that sags will go unnoticed. "
    "Stick a few marks near its sides to prevent that, and start again."
)
_NO_INTRINSICS = "The depth driver reports no focal length, so bodies will not be measured."


class Session:
    """Its methods take up to a few seconds, and must be called one at a time."""

    def __init__(self, board: Board) -> None:
        self.solution: Solution | None = None
        self._guide = Guide(board)
        self._empty: dict[str, Photo] = {}
        self._depth: DepthSensor | None = None
        self._backdrops: dict[str, Backdrop] = {}
        self._notes: list[str] = []
        self._result: dict[str, Any] | None = None

    def describe(self) -> dict[str, Any]:
        target = self._guide.target if self._empty and not self._result else None
        if self._result:
            step, instruction = "done", f"The calibration is {self._result['verdict']}."
        elif not self._empty:
            step, instruction = "background", "Clear the booth, step out of view and press."
        elif target:
            step, instruction = "poses", target.instruction
        else:
            step, instruction = "enough", "That is enough poses."
        return {
            "step": step,
            "instruction": instruction,
            "poses": self._guide.poses,
            "progress": round(self._guide.progress, 3),
            "target": target.as_json() if target else None,
            "cameras": self._guide.plots(),
            "result": self._result,
        }

    def add(
        self, files: Mapping[str, bytes], depth: bytes | None, intrinsics: Intrinsics | None
    ) -> str:
        """Take in one shot, of which the first is the empty booth. Returns what to say of it."""
        photos = {
            name: Photo.parse(data, f"The photo from '{name}'") for name, data in files.items()
        }
        if not self._empty:
            return self._add_empty_booth(photos, depth, intrinsics)
        photos = {
            name: photos[name].conform(first.size, first.orientation)
            for name, first in self._empty.items()
        }
        with ThreadPoolExecutor() as pool:
            found = pool.map(lambda photo: find_board(photo, self._guide.board), photos.values())
        return self._guide.add(photos, dict(zip(photos, found, strict=True)))

    def finish(self, path: Path) -> None:
        """Solve and save. If that raises, nothing is replaced and more poses can be added."""
        if self._guide.poses < MIN_POSES:
            raise InputError(
                f"Too few poses: there are {self._guide.poses}.", f"Take at least {MIN_POSES}."
            )
        albums = [
            replace(album, backdrop=self._backdrops[name])
            for name, album in self._guide.albums.items()
        ]
        solution = solve(self._guide.board, albums, self._depth, notes=self._notes)
        self.solution, self._result = save_results(solution, path)

    def _add_empty_booth(
        self, photos: dict[str, Photo], depth: bytes | None, intrinsics: Intrinsics | None
    ) -> str:
        if len(photos) < 2:
            raise InputError("Calibration needs two cameras.", "Add them to the config.")
        if depth and intrinsics:
            background = decode_depth(depth, "The depth map")
            self._depth = with_background(DepthSensor(**asdict(intrinsics)), background, "The shot")
            self._notes += [] if self._depth.floor else [NO_FLOOR]
        elif depth:
            self._notes.append(_NO_INTRINSICS)
        self._backdrops = {name: Backdrop.of(photo) for name, photo in photos.items()}
        if not all(backdrop.has_marks for backdrop in self._backdrops.values()):
            self._notes.append(_NO_MARKS)
        self._empty = photos
        return " ".join(["The empty booth is recorded.", *self._notes])
