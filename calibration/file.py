"""The calibration file: one versioned JSON document that needs nothing beside it."""

import base64
import json
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Base64Bytes,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from boothkit.errors import InputError
from boothkit.files import write_atomically
from boothkit.limits import MB, read_at_most
from boothkit.photos import Photo, decode_depth, encode_depth, encode_png
from boothkit.text import read_text
from calibration.backdrop import Backdrop
from calibration.camera import OPENCV_FROM_BOOTH, Camera, Lens
from calibration.model import MAX_RMS_PX, Calibration, ColourCamera, DepthSensor, Floor

FORMAT = "capturectl-calibration"
VERSION = 2  # which adds fisheye lenses; a file without one is still written as version 1
MAX_BYTES = 64 * MB

_REMEDY = "Make one with `capturectl calibrate`."
_Vector = tuple[float, float, float]
_Matrix = tuple[_Vector, _Vector, _Vector]
_Positive = Annotated[float, Field(gt=0)]
_Count = Annotated[int, Field(gt=0)]


def _rotation_within(tolerance: float) -> AfterValidator:
    def check(rows: _Matrix) -> _Matrix:
        matrix = np.clip(rows, -2, 2)
        if (
            not np.allclose(matrix @ matrix.T, np.eye(3), atol=tolerance)
            or np.linalg.det(matrix) < 0
        ):
            raise ValueError("it is not a rotation")
        return rows

    return AfterValidator(check)


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Pinhole(_Record):
    fx: _Positive
    fy: _Positive
    cx: float
    cy: float


class _Camera(_Pinhole):
    name: Annotated[str, Field(min_length=1)]
    size: tuple[_Count, _Count]
    orientation: Annotated[int, Field(ge=1, le=8)]
    lens: Lens = "standard"
    distortion: tuple[float, float, float, float, float]
    rotation: Annotated[_Matrix, _rotation_within(1e-5)]
    translation_m: _Vector
    white: _Vector | None = None
    backdrop_png: Base64Bytes | None = None
    plate_jpeg: Base64Bytes | None = None


class ColourRecord(_Pinhole):
    """`depth-colour.json`, which the calibration file repeats with the plate."""

    width: _Count
    height: _Count
    rotation: Annotated[_Matrix, _rotation_within(2e-3)]  # it may have been typed in
    translation_m: _Vector
    plate_jpeg: Base64Bytes | None = None

    def decode(self, label: str) -> ColourCamera:
        return ColourCamera.registered(
            (self.width, self.height),
            (self.fx, self.fy, self.cx, self.cy),
            self.rotation,
            self.translation_m,
            _decode_plate(self.plate_jpeg, label),
        )


class _Floor(_Record):
    up: _Vector
    sensor_height_m: _Positive


class _Depth(_Pinhole):
    floor: _Floor | None = None
    background_png: Base64Bytes | None = None
    colour: ColourRecord | None = None
    mark_m: _Vector | None = None


class _Document(_Record):
    format: str
    version: int
    created: str
    rms_px: Annotated[float, Field(ge=0)]
    cameras: Annotated[list[_Camera], Field(min_length=2)]
    depth: _Depth | None = None

    @model_validator(mode="after")
    def _check_cameras_differ(self) -> Self:
        names = {camera.name for camera in self.cameras}
        places = {camera.translation_m for camera in self.cameras}
        if min(len(names), len(places)) < len(self.cameras):
            raise ValueError("two cameras have the same name or place")
        return self


def load_calibration(path: Path) -> Calibration:
    if not path.exists():
        raise InputError(f"There is no calibration at {path}.", _REMEDY)
    return decode_calibration(read_text(path, MAX_BYTES), str(path))


def save_calibration(calibration: Calibration, path: Path) -> None:
    """Write whole or not at all. Whatever was at `path` is kept at `previous_path(path)`."""
    data = encode_calibration(calibration)
    decode_calibration(data, "The new calibration")
    if calibration.rms_px > MAX_RMS_PX:
        raise InputError(
            f"The new calibration is {calibration.rms_px:.1f} px out, so it was not saved.",
            "Calibrate again.",
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and (previous := read_at_most(path)):
        write_atomically(previous_path(path), previous)
    write_atomically(path, data)


def previous_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.previous{path.suffix}")


def encode_calibration(calibration: Calibration) -> bytes:
    has_fisheye = any(camera.lens == "fisheye" for camera in calibration.cameras)
    document = {
        "format": FORMAT,
        "version": 2 if has_fisheye else 1,
        "created": calibration.created,
        "rms_px": calibration.rms_px,
        "cameras": [_encode_camera(camera, calibration) for camera in calibration.cameras],
        "depth": _encode_sensor(calibration.depth) if calibration.depth else None,
    }
    return json.dumps(document, indent=1, default=lambda array: array.tolist()).encode() + b"\n"


def decode_calibration(data: bytes | str, label: str) -> Calibration:
    document = _validate(data, label)
    try:
        return _decode(document, label)
    except InputError:
        raise InputError(f"{label} holds a damaged picture.", _REMEDY) from None


def _decode(document: _Document, label: str) -> Calibration:
    cameras = sorted(document.cameras, key=lambda camera: camera.name)
    return Calibration(
        cameras=tuple(map(_decode_camera, cameras)),
        depth=_decode_sensor(document.depth, label) if document.depth else None,
        whites={camera.name: np.array(camera.white) for camera in cameras if camera.white},
        rms_px=document.rms_px,
        created=document.created,
        backdrops={
            camera.name: Backdrop(
                Photo.parse(camera.backdrop_png, label).decode(grey=True),
                _decode_plate(camera.plate_jpeg, label),
            )
            for camera in cameras
            if camera.backdrop_png
        },
    )


def _validate(data: bytes | str, label: str) -> _Document:
    try:
        values = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{label} is not a calibration file, or is truncated ({error}).", _REMEDY
        ) from None
    if not isinstance(values, dict) or values.get("format") != FORMAT:
        raise InputError(f"{label} is not a calibration file.", _REMEDY)
    if isinstance(values.get("version"), int) and values["version"] > VERSION:
        raise InputError(
            f"{label} is a version {values['version']} calibration, and this release reads up to "
            f"version {VERSION}.",
            "Upgrade capturectl, or calibrate again.",
        )
    try:
        return _Document.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{label} is damaged at {first_fault(error)}.", _REMEDY) from None


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    where = ".".join(map(str, fault["loc"])) or "the top level"
    return f"{where}: {fault['msg'].removeprefix('Value error, ')}"


def _decode_plate(jpeg: bytes | None, label: str) -> Photo | None:
    if not jpeg:
        return None
    plate = Photo.parse(jpeg, label)
    plate.decode(8, grey=True)  # damage is found now, and not with a guest waiting
    return plate


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _encode_camera(camera: Camera, calibration: Calibration) -> dict[str, Any]:
    (fx, _, cx), (_, fy, cy), _ = camera.matrix
    backdrop = calibration.backdrops.get(camera.name)
    return {
        "name": camera.name,
        "size": camera.size,
        "orientation": camera.orientation,
        **{"fx": fx, "fy": fy, "cx": cx, "cy": cy},
        "lens": camera.lens,
        "distortion": camera.distortion,
        "rotation": camera.rotation,
        "translation_m": camera.translation,
        "white": calibration.whites.get(camera.name),
        "backdrop_png": _base64(encode_png(backdrop.picture)) if backdrop else None,
        "plate_jpeg": _base64(backdrop.plate.data) if backdrop and backdrop.plate else None,
    }


def _decode_camera(record: _Camera) -> Camera:
    return Camera(
        record.name,
        record.size,
        np.array([[record.fx, 0, record.cx], [0, record.fy, record.cy], [0, 0, 1]]),
        np.array(record.distortion),
        np.array(record.rotation),
        np.array(record.translation_m),
        record.orientation,
        record.lens,
    )


def _encode_sensor(sensor: DepthSensor) -> dict[str, Any]:
    record: dict[str, Any] = {"fx": sensor.fx, "fy": sensor.fy, "cx": sensor.cx, "cy": sensor.cy}
    if sensor.floor:
        record["floor"] = {"up": sensor.floor.up, "sensor_height_m": sensor.floor.sensor_height_m}
    if sensor.background is not None:
        record["background_png"] = _base64(encode_depth(sensor.background))
    if sensor.mark_m:
        record["mark_m"] = sensor.mark_m
    if sensor.colour:
        record["colour"] = _encode_colour(sensor.colour)
    return record


def _encode_colour(colour: ColourCamera) -> dict[str, Any]:
    (fx, _, cx), (_, fy, cy), _ = colour.camera.matrix
    width, height = colour.camera.size
    return {
        **{"width": width, "height": height, "fx": fx, "fy": fy, "cx": cx, "cy": cy},
        "rotation": colour.camera.rotation @ OPENCV_FROM_BOOTH,
        "translation_m": colour.camera.translation,
        "plate_jpeg": _base64(colour.plate.data) if colour.plate else None,
    }


def _decode_sensor(record: _Depth, label: str) -> DepthSensor:
    background = decode_depth(record.background_png, label) if record.background_png else None
    floor = Floor(np.array(record.floor.up), record.floor.sensor_height_m) if record.floor else None
    colour = record.colour.decode(label) if record.colour else None
    return DepthSensor(
        record.fx, record.fy, record.cx, record.cy, background, floor, colour, record.mark_m
    )
