"""What `capturectl doctor` looks at. Nothing is stored."""

import asyncio
import errno
import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from boothkit.curve import KeyFolder, is_loopback
from boothkit.errors import BoothError
from calibration.file import load_calibration
from capturectl import control
from capturectl.config import Config
from capturectl.daemon.devices import Devices
from capturectl.daemon.waiting import Changes
from capturectl.install.check import Check
from capturectl.install.kinect_checks import examine_for_kinect

_COMFORTABLE_BYTES = 2e9  # about a hundred guests
_SETTLE_S = 1.5  # for a depth stream's first check, which gives its frame rate


def examine(config: Config, *, shoot: bool = False) -> Iterator[Check]:
    yield from _layout(config)
    for name, check in _FILE_CHECKS.items():
        try:
            yield check(config)
        except BoothError as error:
            yield Check.failure(name, error)
        except OSError as error:
            detail = f"Cannot look at {error.filename}: {error.strerror}."
            yield Check(name, "failed", detail, "Check the path, and run this as the booth's user.")
    if config.depth and config.depth.driver == "freenect2":
        yield from examine_for_kinect()
    try:
        yield from _hardware(config, shoot)
    except BoothError as error:
        yield Check.failure("devices", error)


def _hardware(config: Config, shoot: bool) -> Iterator[Check]:
    shot: dict[str, Any] | BoothError | None
    try:
        status = control.request(config.data_dir, "status")
    except control.NotRunningError:
        yield from _ports(config)
        states, shot = asyncio.run(_probe(config, shoot))
        yield from map(_part, map(_device_label, states), states)
    except BoothError as error:
        yield Check.failure("daemon", error)
        return
    else:
        yield from _as_the_daemon_sees_it(status)
        shot = _shot_by_the_daemon(config) if shoot else None
    if isinstance(shot, BoothError):
        yield Check.failure("shot", shot)
    elif shot:
        from capturectl.install.trial import judge_shot  # the face networks

        yield from judge_shot(shot, config.capture.max_skew_ms)


def _layout(config: Config) -> Iterator[Check]:
    if len(config.cameras) < 2:
        detail = f"A booth needs two cameras, and the config has {len(config.cameras)}."
        yield Check("cameras", "failed", detail, "Attach them and run `capturectl init --force`.")
    owners: dict[str, str] = {}
    for name, table in config.cameras.items():
        serial = (table.model_extra or {}).get("serial")
        if serial and (first := owners.setdefault(str(serial), name)) != name:
            detail = f"'{first}' and '{name}' have the same serial, {serial}."
            yield Check("cameras", "failed", detail, "`capturectl init` lists the right ones.")
    if not config.depth:
        detail = "There is no depth sensor, so every guest gets a default body."
        yield Check("depth", "warning", detail, "Add a [depth] table to measure their build.")
    if not config.triggers:
        detail = "There is no pedal, so only the console and `capturectl snap` take photographs."
        yield Check("triggers", "warning", detail, "Add a [triggers.NAME] table for one.")


def _permissions(config: Config) -> Check:
    folder = config.data_dir
    nearest = _nearest_existing(folder)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise BoothError(
            f"This user cannot store anything in {nearest}.",
            "Run this as the booth's user, as with `sudo -u capturectl`, or change data_dir.",
        )
    if nearest != folder:
        return Check("permissions", "ok", f"{folder} can be created.")
    if folder.stat().st_uid != os.getuid():
        detail = f"{folder} is another user's, whose access to the devices may differ from yours."
        return Check("permissions", "warning", detail, "Run this as that user, with `sudo -u`.")
    if folder.stat().st_mode & 0o077:
        detail = f"Other users can look into {folder}."
        return Check("permissions", "warning", detail, "Set its mode to 700, as the daemon will.")
    return Check("permissions", "ok", f"{folder} is writable and private.")


def _disk(config: Config) -> Check:
    free = shutil.disk_usage(_nearest_existing(config.data_dir)).free
    reserve = config.retention.min_free_mb * 1e6
    detail = f"{free / 1e9:.1f} GB is free"
    remedy = "Free some space, or shorten the times under [retention]."
    if free < reserve:
        raise BoothError(f"{detail}, which is under min_free_mb, so shots are refused.", remedy)
    if free < reserve + _COMFORTABLE_BYTES:
        return Check("disk", "warning", f"Only {detail}.", remedy)
    return Check("disk", "ok", f"{detail}.")


def _calibration(config: Config) -> Check:
    calibration = load_calibration(config.calibration_path)
    names = [camera.name for camera in calibration.cameras]
    again = "Run `capturectl calibrate`."
    if set(names) != set(config.cameras):
        raise BoothError(
            f"It is of the cameras {', '.join(names)}, "
            f"but the config has {', '.join(config.cameras) or 'none'}.",
            f"{again} If they were only renamed, restore their names.",
        )
    if config.depth and not calibration.depth:
        return Check("calibration", "warning", "It was made without the depth sensor.", again)
    detail = f"Made on {calibration.created[:10]}, with an error of {calibration.rms_px:.2f} px."
    return Check("calibration", "ok", detail)


def _access(config: Config) -> Check:
    keys, bind = KeyFolder(config.data_dir / "keys"), config.network.bind
    new_key = "Make a key for each VR host with `capturectl keys new`."
    if keys.server_pair():
        if allowed := keys.allowed():
            return Check("access", "ok", f"Encrypted, and open to: {', '.join(allowed)}.")
        return Check("access", "warning", "Every key has been revoked.", new_key)
    if is_loopback(bind):
        return Check("access", "ok", "Only programs on this machine can receive avatars.")
    if config.access.allow_insecure:
        return Check("access", "warning", "Anyone on the network can receive avatars.", new_key)
    raise BoothError(f"The daemon will refuse to listen on {bind} without keys.", new_key)


_FILE_CHECKS = {
    "permissions": _permissions,
    "disk": _disk,
    "calibration": _calibration,
    "access": _access,
}


def _ports(config: Config) -> Iterator[Check]:
    first = config.network.port
    wanted = [(config.network.bind, first), (config.network.bind, first + 1)]
    if config.console.enabled:
        wanted.append((config.console.bind, first + 2))
    failures = [failure for host, port in wanted if (failure := _try_port(host, port))]
    yield from failures or [Check("ports", "ok", f"{first} to {wanted[-1][1]} are free.")]


def _try_port(host: str, port: int) -> Check | None:
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
    except OSError as error:
        remedy = {
            errno.EADDRINUSE: f"Stop what `ss -ltnp sport = {port}` shows, or change the port.",
            errno.EACCES: "Choose a port above 1023.",
        }.get(error.errno or 0, "Set bind to an address of this machine.")
        detail = f"Cannot listen on port {port} of {host}: {error.strerror}."
        return Check("ports", "failed", detail, remedy)
    return None


async def _probe(
    config: Config, shoot: bool
) -> tuple[list[dict[str, Any]], dict[str, Any] | BoothError | None]:
    """Each device's state, opened as the daemon would open it, and the shot or its failure."""
    changes = Changes()
    devices = Devices(config.devices(), changes, on_press=lambda: None)
    async with devices.running():
        await asyncio.sleep(_SETTLE_S if devices.depth else 0)
        states = [device.as_json() for device in devices.all]
        if not (shoot and devices.cameras):
            return states, None
        try:
            return states, (await devices.shoot()).as_message()
        except BoothError as error:
            return states, error


def _shot_by_the_daemon(config: Config) -> dict[str, Any] | BoothError:
    try:
        with closing(control.Connection(config.data_dir, timeout_s=None)) as daemon:
            daemon.call("borrow", purpose="a trial shot")
            return daemon.call("capture")
    except BoothError as error:
        return error


def _as_the_daemon_sees_it(status: dict[str, Any]) -> Iterator[Check]:
    """It holds the devices and the ports, so probing them would only disturb it."""
    yield Check("daemon", "ok", f"Running as process {status['pid']}, on port {status['port']}.")
    yield from map(_part, map(_device_label, status["devices"]), status["devices"])
    yield _part("fitter", status["fitter"])


def _part(name: str, part: dict[str, Any]) -> Check:
    if part["state"] == "faulty":
        return Check(name, "failed", part["cause"], part["remedy"])
    if part["state"] == "starting":
        return Check(name, "warning", "Still starting.", "Run this again in a moment.")
    about = ": ".join(filter(None, [part.get("driver"), part.get("detail")]))
    warning = part.get("warning") or ""
    return Check(
        name, "warning" if warning else "ok", f"Ready ({about})." if about else "Ready.", warning
    )


def _device_label(device: dict[str, Any]) -> str:
    return "depth" if device["kind"] == "depth" else f"{device['kind']} {device['name']}"


def _nearest_existing(path: Path) -> Path:
    return next(each for each in (path, *path.absolute().parents) if os.access(each, os.F_OK))
