"""One live calibration, from the empty booth to the saved file. It knows nothing of devices."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from boothkit.arrays import DepthMap, Floats
from boothkit.errors import InputError
from boothkit.photos import Photo, decode_depth
from calibration.album import MIN_POSES
from calibration.backdrop import Backdrop
from calibration.board import Board
from calibration.corners import Sighting, find_board
from calibration.file import ColourRecord
from calibration.floor import NO_FLOOR, with_background
from calibration.guide import Guide
from calibration.mark import with_mark
from calibration.model import DepthSensor
from calibration.results import save_results
from calibration.sensor_files import with_plate
from calibration.solver import Solution, solve
from drivers import ColourRegistration, Intrinsics

_NO_MARKS = (
    "The backdrop is plain, so a camera that sags will go unnoticed. "
    "Stick a few marks near its sides to prevent that, and start again."
)
_NO_INTRINSICS = "The depth driver reports no focal length, so bodies will not be measured."
_NO_REGISTRATION = "The depth driver does not place its colour camera, so clothes will not be seen."


class Session:
    """Its methods take up to a few seconds, and must be called one at a time."""

    def __init__(self, board: Board) -> None:
        self.solution: Solution | None = None
        # By camera: the photo, and the pixels (n, 2) of the corners that were found in it.
        self.last_shot: dict[str, tuple[Photo, Floats | None]] = {}
        self._guide = Guide(board)
        self._empty: dict[str, Photo] = {}
        self._depth: DepthSensor | None = None
        self._backdrops: dict[str, Backdrop] = {}
        self._pose_depths: list[DepthMap] = []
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
        self,
        files: Mapping[str, bytes],
        depth: bytes | None,
        intrinsics: Intrinsics | None,
        colour: bytes | None = None,
        registration: ColourRegistration | None = None,
    ) -> str:
        """Take in one shot, of which the first is the empty booth. Returns what to say of it."""
        photos = {
            name: Photo.parse(data, f"The photo from '{name}'") for name, data in files.items()
        }
        self.last_shot = {name: (photo, None) for name, photo in photos.items()}
        if not self._empty:
            self._notes = []  # of a shot that was refused
            self._depth = self._sensor(depth, intrinsics, colour, registration)
            return self._add_empty_booth(photos)
        photos = {
            name: photos[name].conform(first.size, first.orientation)
            for name, first in self._empty.items()
        }
        with ThreadPoolExecutor() as pool:
            found = pool.map(lambda photo: find_board(photo, self._guide.board), photos.values())
        by_camera = dict(zip(photos, found, strict=True))
        self.last_shot = {
            name: (photos[name], each.visible if isinstance(each, Sighting) else None)
            for name, each in by_camera.items()
        }
        before, feedback = self._guide.poses, self._guide.add(photos, by_camera)
        if depth and self._guide.poses > before:
            self._pose_depths.append(decode_depth(depth, "The depth map"))
        return feedback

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
        sensor = self._depth and with_mark(self._depth, self._pose_depths)
        solution = solve(self._guide.board, albums, sensor, notes=self._notes)
        self.solution, self._result = save_results(solution, path)

    def _sensor(
        self,
        depth: bytes | None,
        intrinsics: Intrinsics | None,
        colour: bytes | None,
        registration: ColourRegistration | None,
    ) -> DepthSensor | None:
        if not (depth and intrinsics):
            self._notes += [_NO_INTRINSICS] if depth else []
            return None
        background = decode_depth(depth, "The depth map")
        sensor = with_background(DepthSensor(**asdict(intrinsics)), background, "The shot")
        self._notes += [] if sensor.floor else [NO_FLOOR]
        if not registration:
            self._notes += [_NO_REGISTRATION] if colour else []
            return sensor
        camera = ColourRecord(**asdict(registration)).decode("The depth driver")
        plate = Photo.parse(colour, "The depth sensor's colour frame") if colour else None
        return replace(sensor, colour=with_plate(camera, plate) if plate else camera)

    def _add_empty_booth(self, photos: dict[str, Photo]) -> str:
        if len(photos) < 2:
            raise InputError("Calibration needs two cameras.", "Add them to the config.")
        self._backdrops = {name: Backdrop.of(photo) for name, photo in photos.items()}
        if not all(backdrop.has_marks for backdrop in self._backdrops.values()):
            self._notes.append(_NO_MARKS)
        self._empty = photos
        return " ".join(["The empty booth is recorded.", *self._notes])
