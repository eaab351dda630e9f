"""The depth sensor's files in a calibration folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from boothkit.errors import InputError
from boothkit.photos import Photo, encode_jpeg, read_depth
from boothkit.text import read_json
from calibration.file import ColourRecord, first_fault
from calibration.floor import NO_FLOOR, with_background
from calibration.mark import with_mark
from calibration.model import ColourCamera, DepthSensor

BACKGROUND_FILE = "background.png"
INTRINSICS_FILE = "depth.json"
MARK_FILE = "mark.png"
COLOUR_FILE = "depth-colour.json"
COLOUR_PLATE_FILE = "background-colour.jpg"

_KINECT_SHAPE = (424, 512)
_TYPICAL_KINECT = DepthSensor(365.0, 365.0, 255.5, 211.5)
_MOST_COLOUR_OFFSET_M = 0.5


def read_sensor(folder: Path) -> tuple[DepthSensor | None, list[str]]:
    """The sensor, if the folder describes one, and notes on what is missing."""
    files = {_usual_name(path): path for path in sorted(folder.iterdir())}
    sensor, notes = _read_depth(files)
    if MARK_FILE in files:
        sensor = sensor and with_mark(sensor, [read_depth(files[MARK_FILE])])
        if not (sensor and sensor.mark_m):
            notes.append(f"{MARK_FILE} was ignored: it shows nobody on the empty booth's floor.")
    if COLOUR_FILE not in files:
        if COLOUR_PLATE_FILE in files:
            notes.append(f"{COLOUR_PLATE_FILE} was ignored: there is no {COLOUR_FILE}.")
        return sensor, notes
    if sensor is None:
        return None, [f"{COLOUR_FILE} was ignored: there is no {INTRINSICS_FILE}."]
    colour = _read_colour(files[COLOUR_FILE])
    if COLOUR_PLATE_FILE in files:
        colour = with_plate(colour, Photo.read(files[COLOUR_PLATE_FILE]))
    else:
        notes.append(f"There is no {COLOUR_PLATE_FILE}, so clothes' outlines will be less exact.")
    return replace(sensor, colour=colour), notes


def is_sensor_file(path: Path) -> bool:
    return _usual_name(path) in (BACKGROUND_FILE, MARK_FILE, COLOUR_PLATE_FILE)


def with_plate(colour: ColourCamera, empty_booth: Photo) -> ColourCamera:
    pixels = empty_booth.conform(colour.camera.size, 1).decode()
    return replace(colour, plate=Photo.parse(encode_jpeg(pixels, quality=95), empty_booth.label))


def _usual_name(path: Path) -> str:
    name = path.name.lower().replace("_", "-").replace("color", "colour")
    is_plate = name in ("background-colour.jpeg", "background-colour.png")
    return COLOUR_PLATE_FILE if is_plate else name


def _read_depth(files: Mapping[str, Path]) -> tuple[DepthSensor | None, list[str]]:
    sensor = _read_intrinsics(files[INTRINSICS_FILE]) if INTRINSICS_FILE in files else None
    if BACKGROUND_FILE not in files:
        missing = f"There is no {BACKGROUND_FILE}, so the empty booth and its floor are unknown."
        return sensor, [missing] if sensor else []
    path = files[BACKGROUND_FILE]
    background = read_depth(path)
    notes = []
    if sensor is None:
        if background.shape != _KINECT_SHAPE:
            raise InputError(
                f"{path} has no {INTRINSICS_FILE} beside it.",
                "Write the depth sensor's fx, fy, cx and cy there.",
            )
        sensor = _TYPICAL_KINECT
        notes.append(f"There is no {INTRINSICS_FILE}, so a typical Kinect v2 was assumed.")
    sensor = with_background(sensor, background, str(path))
    return sensor, notes if sensor.floor else [*notes, NO_FLOOR]


def _read_intrinsics(path: Path) -> DepthSensor:
    remedy = 'Write it as {"fx": 365.0, "fy": 365.0, "cx": 255.5, "cy": 211.5}, in pixels.'
    values = read_json(path, remedy)
    numbers = []
    for key in ("fx", "fy", "cx", "cy"):
        value = values.get(key) if isinstance(values, dict) else None
        if not isinstance(value, int | float) or not 1 < value < 1e6:
            raise InputError(f"{path} has no usable number for '{key}'.", remedy)
        numbers.append(float(value))
    fx, fy, cx, cy = numbers
    return DepthSensor(fx, fy, cx, cy)


def _read_colour(path: Path) -> ColourCamera:
    remedy = "Give width, height, fx, fy, cx, cy, rotation (three rows) and translation_m."
    try:
        record = ColourRecord.model_validate(read_json(path, remedy))
    except ValidationError as error:
        raise InputError(f"{path} is wrong at {first_fault(error)}.", remedy) from None
    if (offset := max(map(abs, record.translation_m))) > _MOST_COLOUR_OFFSET_M:
        raise InputError(
            f"{path} puts the colour camera {offset:g} m from the depth camera.",
            "Give translation_m in metres.",
        )
    return record.decode(str(path))
