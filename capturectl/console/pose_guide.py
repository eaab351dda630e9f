"""A depth frame as a picture, with where the guest should stand and whether they do."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from boothkit.arrays import DepthMap, Floats, Pixels
from boothkit.errors import InputError
from boothkit.photos import encode_jpeg
from calibration.model import Calibration, DepthSensor
from fitting.checks.standing import check_alone, check_arms, check_mark
from fitting.vision.depth.segmentation import segment
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.view import DepthView
from fitting.vision.observations import Observations

_TYPICAL_HEIGHT_M = 1.72
_ROOM_RANGE_M = (0.8, 3.0)
_RELIEF_M = (-0.12, 0.2)  # about the front of the guest's body
_ROOM_COLOURS = ((84, 98, 124), (34, 40, 52))  # near to far, which is the page's own backdrop
_GUEST_COLOURS = ((240, 247, 255), (84, 116, 168))


@dataclass(frozen=True)
class PoseView:
    jpeg: bytes
    pose: dict[str, Any]


def look_at(depth: DepthMap, calibration: Calibration | None, measuring: bool) -> PoseView:
    """The advice comes from the verdict's own checks, so the two cannot disagree.

    Unless it is `measuring` the guest, any pose will do.
    """
    metres = depth * np.float32(0.001)
    picture = _shade(np.where(depth > 0, metres, np.inf), _ROOM_RANGE_M, _ROOM_COLOURS)
    pose: dict[str, Any] = {"state": "unknown", "advice": "", "guide": None}
    if calibration and calibration.depth:
        with suppress(InputError):  # not the sensor that was calibrated; a take will say so
            guest = segment(depth, calibration.depth)
            pose = _judge(guest, calibration, measuring) | {
                "guide": _guide(guest, calibration.depth)
            }
            if guest:
                _paint(picture, guest)
    return PoseView(encode_jpeg(picture, quality=88), pose)


def _judge(guest: Silhouette | None, calibration: Calibration, measuring: bool) -> dict[str, Any]:
    if guest is None:
        return {"state": "empty", "advice": ""}
    seen = Observations(calibration, views=(), has_depth=True, silhouette=guest)
    fault = check_alone(seen) or check_mark(seen) or (check_arms(guest) if measuring else None)
    if fault is None:
        return {"state": "good", "advice": ""}
    return {"state": "adjust", "advice": fault.advice, "code": fault.code}


def _guide(guest: Silhouette | None, sensor: DepthSensor) -> dict[str, list[float]] | None:
    """The pixels of the soles and crown of this guest, if they stood on the mark."""
    if sensor.floor is None:
        return None
    view = DepthView.over(sensor.floor, sensor)
    mark = view.mark(sensor)
    if mark is None:  # the calibration did not learn it
        if guest is None:
            return None
        mark = guest.centre * [1, 0, 1]
    height_m = guest.height_m if guest else _TYPICAL_HEIGHT_M
    ends = mark + np.array([[0, 0, 0], [0, height_m, 0]])
    soles, crown = view.project(ends)[0].round(1).tolist()
    return {"soles": soles, "crown": crown}


def _paint(picture: Pixels, guest: Silhouette) -> None:
    sound = guest.depth > 0
    depths = guest.depth[sound]
    picture[guest.mask] = _GUEST_COLOURS[1]
    picture[sound] = _shade(depths - np.median(depths), _RELIEF_M, _GUEST_COLOURS)[:, 0]


def _shade(values: Floats, limits: tuple[float, float], colours: tuple[Any, Any]) -> Pixels:
    levels = np.clip((values - limits[0]) * (255 / (limits[1] - limits[0])), 0, 255)
    ramp = np.linspace(colours[0], colours[1], 256).round().astype(np.uint8)
    return cv2.applyColorMap(levels.astype(np.uint8).reshape(len(levels), -1), ramp[:, None])
