"""Asking every driver what is attached."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from boothkit.errors import BoothError
from drivers import Found, Kind
from drivers.catalogue import describe
from drivers.registry import GROUPS, installed, load_driver

_NAMES: dict[Kind, str] = {"camera": "camera-{}", "depth": "depth", "trigger": "pedal-{}"}


@dataclass(frozen=True)
class Attached:
    kind: Kind
    name: str
    driver: str
    label: str
    settings: Mapping[str, Any]


@dataclass
class Survey:
    devices: list[Attached] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # each with its remedy

    def of_kind(self, kind: Kind) -> list[Attached]:
        return [device for device in self.devices if device.kind == kind]


def survey() -> Survey:
    result = Survey()
    for kind in GROUPS:
        for driver in installed(kind):
            _add_devices(result, kind, driver)
    _leave_out_spare_webcams(result)
    if (cameras := len(result.of_kind("camera"))) < 2:
        result.problems.append(
            f"A booth needs two cameras, and {'only one' if cameras else 'none'} can be used. "
            "Plug them in and switch them on, then run this again with --force."
        )
    return result


def _leave_out_spare_webcams(result: Survey) -> None:
    """Beside a pair of better cameras, a webcam is most likely the operator's own."""
    webcams = [camera for camera in result.of_kind("camera") if camera.driver == "uvc"]
    if len(result.of_kind("camera")) - len(webcams) >= 2:
        for webcam in webcams:
            result.devices.remove(webcam)
            result.problems.append(
                f"{webcam.label} was left out. Its device is {webcam.settings['device']}."
            )


def _add_devices(result: Survey, kind: Kind, driver: str) -> None:
    try:
        # Sorted, so that a device gets the same name whichever socket it is in.
        found = sorted(load_driver(kind, driver).discover(), key=lambda each: str(each.settings))
    except Exception as error:  # one plugin's failure must not hide the other devices
        reason = error if isinstance(error, BoothError) else f"{type(error).__name__}: {error}."
        result.problems.append(f"The {driver} driver could not look for devices. {reason}")
        return
    if found and (unavailable := describe(kind, driver).problem):
        result.problems.append(f"{found[0].label}: {unavailable}")
    for each in found:
        _add_device(result, kind, driver, each)


def _add_device(result: Survey, kind: Kind, driver: str, found: Found) -> None:
    number = len(result.of_kind(kind)) + 1
    if found.problem:
        result.problems.append(found.problem)
    elif kind == "depth" and number > 1:
        result.problems.append(f"A booth uses one depth sensor, so a {found.label} was left out.")
    else:
        name = _NAMES[kind].format(number)
        result.devices.append(Attached(kind, name, driver, found.label, found.settings))
