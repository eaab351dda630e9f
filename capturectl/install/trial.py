"""Judging the shot that `capturectl doctor --shoot` takes. Nothing of it is kept."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from boothkit.errors import BoothError
from boothkit.photos import Photo, decode_depth
from calibration.camera import Camera
from calibration.floor import find_floor
from calibration.model import DepthSensor
from capturectl.install.check import Check
from fitting.checks.equipment import check_exposure, check_sharpness
from fitting.checks.picture import blur_mm, clipped_share, highlight_level
from fitting.checks.portrait import Portrait
from fitting.vision.networks import Networks
from fitting.vision.view import look

_SLOW_MS = 4000  # 6 MB cross USB 2 in a fifth of a second
_LEAST_COVERAGE = 0.6  # of the middle third, where the guest and the wall behind them are


def judge_shot(shot: Mapping[str, Any], max_skew_ms: float) -> Iterator[Check]:
    """`shot` is a `Frames.as_message()`."""
    yield _timing(shot.get("timings_ms", {}))
    yield _skew(shot["skew_ms"], max_skew_ms)
    networks = Networks()
    for name, data in shot["photos"].items():
        try:
            yield from _photograph(name, Photo.parse(data, f"The photo from '{name}'"), networks)
        except BoothError as error:
            yield Check.failure(f"exposure {name}", error)
    if shot["depth"]:
        yield _depth(shot)


def _timing(timings_ms: dict[str, float]) -> Check:
    each = ", ".join(f"{name} {ms:.0f} ms" for name, ms in timings_ms.items())
    slow = max(timings_ms.values(), default=0) > _SLOW_MS
    remedy = "Shoot JPEG alone, and plug each camera straight into the computer."
    detail = f"From the release to the file: {each or 'unknown'}."
    return Check("timing", "warning" if slow else "ok", detail, remedy * slow, timings_ms)


def _skew(skew_ms: float, limit_ms: float) -> Check:
    detail, figures = f"The shutters were {skew_ms:.1f} ms apart.", {"skew_ms": skew_ms}
    if skew_ms <= limit_ms:
        return Check("skew", "ok", detail, figures=figures)
    remedy = (
        f"Over {limit_ms:g} ms, a guest is asked for a retake. Use manual focus and alike cameras, "
        "or raise capture.max_skew_ms."
    )
    return Check("skew", "failed", detail, remedy, figures)


def _photograph(name: str, photo: Photo, networks: Networks) -> Iterator[Check]:
    """By the same measures as a guest's. They need no calibration, so any lens will do."""
    lens = Camera(name, photo.size, np.eye(3), np.zeros(5), np.eye(3), np.zeros(3))
    view = look(networks, photo, lens)
    portraits = [Portrait.of(view.face)] if view.face else []
    highlight, clipped = highlight_level(view.overview.pixels), clipped_share(view.overview.pixels)
    (width, height), fault = photo.size, check_exposure([view], portraits)
    yield Check(
        f"exposure {name}",
        "failed" if fault else "ok",
        f"{width}x{height}, with highlights at {highlight} of 255 and {clipped:.0%} burnt out.",
        "Change the lights, or this camera's exposure." if fault else "",
        {"size": [width, height], "highlight": highlight, "clipped": round(clipped, 4)},
    )
    if not portraits:
        remedy = "Have someone stand on the mark. If they did, check the camera's orientation."
        detail = "Unknown, since no face is in view."
        yield Check(f"focus {name}", "warning", detail, remedy, {"blur_mm": None})
        return
    blur, fault = round(blur_mm(portraits[0]), 2), check_sharpness(portraits)
    yield Check(
        f"focus {name}",
        "failed" if fault else "ok",
        f"The face's edges are blurred by {blur:.1f} mm.",
        "Focus by hand on a face at the mark, and then calibrate again." if fault else "",
        {"blur_mm": blur},
    )


def _depth(shot: Mapping[str, Any]) -> Check:
    depth = decode_depth(shot["depth"], "The depth map")
    height, width = depth.shape
    coverage = float((depth[:, width // 3 : 2 * width // 3] > 0).mean())
    floor = find_floor(DepthSensor(**shot["intrinsics"]), depth) if shot["intrinsics"] else None
    figures = {
        "size": [width, height],
        "coverage": round(coverage, 3),
        "sensor_height_m": round(floor.sensor_height_m, 3) if floor else None,
        "colour": bool(shot.get("colour")),
    }
    detail = (
        f"{width}x{height}, {'with' if figures['colour'] else 'without'} colour. "
        f"{coverage:.0%} of the middle third has a reading, and "
        + (f"the floor is {floor.sensor_height_m:.2f} m below." if floor else "no floor is seen.")
    )
    remedy = ""
    if coverage < _LEAST_COVERAGE:
        remedy = "Keep sunlight out, and put a pale, matt wall within the sensor's range."
    elif shot["intrinsics"] and not floor:
        remedy = "Tilt the sensor down a little, or heights will be less exact."
    return Check("depth coverage", "warning" if remedy else "ok", detail, remedy, figures)
