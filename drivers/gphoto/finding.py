"""Finding a camera by its serial number. USB addresses change with every replugging."""

import os
import random
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers import usb
from drivers.faults import TemporaryFault
from drivers.gphoto import errors, register
from drivers.gphoto.controls import read_control
from drivers.gphoto.register import Sighting

USB_NODES = Path("/dev/bus/usb")

# Meeting a device for the first time, another camera's process claims it for a moment.
CLAIM_PATIENCE_S = 2.0

# Canon, Nikon, Fujifilm, Panasonic, Sony, Olympus, Sigma, Leica, Pentax and OM System.
_CAMERA_MAKERS = ("04a9", "04b0", "04cb", "04da", "054c", "07b4", "1003", "1a98", "25fb", "33a2")


@dataclass(frozen=True)
class Attached:
    model: str
    port: str  # "usb:001,005"
    device: usb.UsbDevice | None  # on Linux

    def sighting(self) -> Sighting:
        """What is known without opening it."""
        if (device := self.device) is None:
            return Sighting(socket=self.port, plugging="", vendor="", descriptor="")
        return Sighting(
            socket=device.socket,
            plugging=f"{usb.boot_id()} {self.port} {device.id}",
            vendor=device.id.partition(":")[0],
            descriptor=device.serial,
        )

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
    devices = {f"usb:{each.bus:03},{each.address:03}": each for each in usb.attached()}
    found = gp.Camera.autodetect().items()
    return [
        Attached(model, port, devices.get(port)) for model, port in found if port.startswith("usb:")
    ]


def disconnect(gp: Any, camera: Any) -> None:
    with suppress(gp.GPhoto2Error):  # it may be unplugged already
        camera.exit()


def connect_by_serial(gp: Any, serial: str) -> tuple[Any, Sighting]:
    """Only the open camera's own word counts: a stale address silently opens another one."""
    deadline = time.monotonic() + CLAIM_PATIENCE_S
    others: dict[Attached, tuple[str, ...]] = {}
    failures: dict[Attached, Any] = {}
    untried = attached_cameras(gp)
    while True:
        for attached in _worth_opening(untried, serial, others):
            try:
                camera, sighting = identify(gp, attached)
            except gp.GPhoto2Error as error:
                failures[attached] = error
                continue
            if _is_among(serial, sighting.serials):
                return camera, sighting
            disconnect(gp, camera)
            others[attached] = sighting.serials
        failures = {each: error for each, error in failures.items() if each not in others}
        untried = [each for each, error in failures.items() if error.code == errors.CLAIMED]
        if not untried or time.monotonic() > deadline:
            raise _not_found(serial, others, failures)
        time.sleep(random.uniform(0.02, 0.2))  # out of step with the other cameras' processes


def _worth_opening(
    devices: list[Attached], serial: str, others: dict[Attached, tuple[str, ...]]
) -> list[Attached]:
    """The likeliest first. Those that cannot be this camera go to `others`, unopened."""
    sightings = register.sightings()
    ours = [each for each in sightings.values() if _is_among(serial, each.serials)]
    descriptors = [serial, *(each.descriptor for each in ours if each.descriptor)]
    vendors = {each.vendor for each in ours}
    ranks = {}
    for attached in devices:
        now = attached.sighting()
        before = sightings.get(now.socket)
        if now.descriptor and _is_among(now.descriptor, descriptors):
            ranks[attached] = 0
        elif now.plugging and before and before.plugging == now.plugging and before not in ours:
            others[attached] = before.serials
        elif now.vendor and all(vendors) and vendors and now.vendor not in vendors:
            others[attached] = ()
        else:
            ranks[attached] = 1 if before in ours else 2 if now.vendor in _CAMERA_MAKERS else 3
    return sorted(ranks, key=ranks.__getitem__)


def _is_among(serial: str, serials: Iterable[str]) -> bool:
    return serial.lstrip("0") in (each.lstrip("0") for each in serials)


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


def identify(gp: Any, attached: Attached) -> tuple[Any, Sighting]:
    """Open a device, and record what it is."""
    sighting = attached.sighting()
    before = register.sightings().get(sighting.socket)
    met = before is not None and before.plugging == sighting.plugging
    stranger = sighting.vendor not in ("", *_CAMERA_MAKERS) and not met
    if stranger:  # a locked phone hangs its caller, whose successor must know to pass it by
        register.record(sighting)
    camera = None
    try:
        camera = attached.connect(gp)
        serials = _serials_of(gp, camera, sighting.descriptor)
    except gp.GPhoto2Error:
        if camera is not None:
            disconnect(gp, camera)
        if stranger:
            register.forget(sighting.socket)
        raise
    sighting = sighting.model_copy(update={"serials": serials})
    if before and before.model_copy(update={"busy": False}) == sighting:
        return camera, before
    register.record(sighting)
    return camera, sighting


def _serials_of(gp: Any, camera: Any, descriptor: str) -> tuple[str, ...]:
    """The number printed on a Canon's body first. The descriptor's serves a body that has none."""
    controls = (read_control(gp, camera, name) for name in ("eosserialnumber", "serialnumber"))
    told = [str(control.get_value()).strip() for control in controls if control is not None]
    blank = all(each.strip("0") in ("", "None") for each in told)
    return (descriptor, *told) if blank and descriptor else tuple(told)


def _not_found(
    serial: str, others: dict[Attached, tuple[str, ...]], failures: dict[Attached, Any]
) -> TemporaryFault:
    cause = f"No camera with serial {serial} answers."
    for attached, error in failures.items():
        # A claim with no known culprit is most likely this booth's other camera, at work.
        if error.code != errors.CLAIMED or attached.forbidden or errors.camera_grabber():
            fault = unreachable(attached, error)
            return TemporaryFault(f"{cause} {fault.cause}", fault.remedy)
    seen = [
        f"{attached.model} with serial {serials[0]}" if serials else attached.model
        for attached, serials in others.items()
    ]
    seen += [f"{attached.model} in use at {attached.port}" for attached in failures]
    return TemporaryFault(
        f"{cause} Attached: {'; '.join(seen)}." if seen else cause, errors.POWER_CYCLE
    )
