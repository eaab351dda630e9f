"""Finding a camera by its serial number. USB addresses change with every replugging."""

import os
import random
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.faults import TemporaryFault
from drivers.gphoto import errors
from drivers.gphoto.controls import read_control

USB_NODES = Path("/dev/bus/usb")

# Each camera's process reads the others' serials in passing, so a claim may last only a moment.
CLAIM_PATIENCE_S = 2.0


@dataclass(frozen=True)
class Attached:
    model: str
    port: str  # "usb:001,005"

    def connect(self, gp: Any) -> Any:
        ports, abilities = gp.PortInfoList(), gp.CameraAbilitiesList()
        ports.load()
        abilities.load()
        camera = gp.Camera()
        camera.set_port_info(ports[ports.lookup_path(self.port)])
        camera.set_abilities(abilities[abilities.lookup_model(self.model)])
        camera.init()
        return camera

    @property
    def forbidden(self) -> bool:
        node = USB_NODES.joinpath(*self.port.removeprefix("usb:").split(","))
        return node.exists() and not os.access(node, os.R_OK | os.W_OK)


def attached_cameras(gp: Any) -> list[Attached]:
    found = gp.Camera.autodetect().items()
    return [Attached(model, port) for model, port in found if port.startswith("usb:")]


def serials_of(gp: Any, camera: Any) -> list[str]:
    """The number printed on a Canon's body comes first; every brand has the second."""
    controls = (read_control(gp, camera, name) for name in ("eosserialnumber", "serialnumber"))
    return [str(control.get_value()).strip() for control in controls if control is not None]


def disconnect(gp: Any, camera: Any) -> None:
    with suppress(gp.GPhoto2Error):  # it may be unplugged already
        camera.exit()


def connect_by_serial(gp: Any, serial: str) -> Any:
    """Only the open camera's own word counts: a stale address silently opens another one."""
    deadline = time.monotonic() + CLAIM_PATIENCE_S
    untried = attached_cameras(gp)
    others: list[str] = []
    failures: dict[Attached, Any] = {}
    while True:
        for attached in untried:
            try:
                camera, serials = identify(gp, attached)
            except gp.GPhoto2Error as error:
                failures[attached] = error
                continue
            if serial.lstrip("0") in (each.lstrip("0") for each in serials):
                return camera
            disconnect(gp, camera)
            failures.pop(attached, None)
            others.append(f"{attached.model} with serial {serials[0] if serials else 'unknown'}")
        untried = [each for each, error in failures.items() if error.code == errors.CLAIMED]
        if not untried or time.monotonic() > deadline:
            raise _not_found(serial, others, failures)
        time.sleep(random.uniform(0.02, 0.2))  # out of step with the other cameras' processes


def unreachable(attached: Attached, error: Any) -> TemporaryFault:
    """Why a camera that is plugged in will not open."""
    which = f"The {attached.model} at {attached.port}"
    if attached.forbidden:
        return TemporaryFault(
            f"{which} may not be opened by this user.",
            "Install the udev rules, join the capturectl group, and plug it in again.",
        )
    if error.code != errors.CLAIMED:
        return TemporaryFault(f"{which} does not answer ({error}).", errors.POWER_CYCLE)
    if grabber := errors.camera_grabber():
        return TemporaryFault(
            f"{which} is in use, probably by {grabber}.",
            "Close that program. For gvfs, run: "
            "systemctl --user mask --now gvfs-gphoto2-volume-monitor",
        )
    return TemporaryFault(f"{which} is in use.", "Stop the booth or the program that has it.")


def identify(gp: Any, attached: Attached) -> tuple[Any, list[str]]:
    camera = attached.connect(gp)
    try:
        return camera, serials_of(gp, camera)
    except gp.GPhoto2Error:
        disconnect(gp, camera)
        raise


def _not_found(serial: str, others: list[str], failures: dict[Attached, Any]) -> TemporaryFault:
    cause = f"No camera with serial {serial} answers."
    for attached, error in failures.items():
        # A claim with no known culprit is most likely this booth's other camera, at work.
        if error.code != errors.CLAIMED or attached.forbidden or errors.camera_grabber():
            fault = unreachable(attached, error)
            return TemporaryFault(f"{cause} {fault.cause}", fault.remedy)
    seen = others + [f"{attached.model} in use at {attached.port}" for attached in failures]
    return TemporaryFault(
        f"{cause} Attached: {'; '.join(seen)}." if seen else cause, errors.POWER_CYCLE
    )
