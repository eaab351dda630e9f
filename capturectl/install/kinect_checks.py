"""What libfreenect2 needs of the machine, and does not explain when it is missing."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from capturectl.install.check import Check
from drivers import usb

# What the unit's ProtectHome and PrivateTmp hide.
HIDDEN_FROM_THE_SERVICE = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")

_LIST_LOADED = "import freenect2; print(open('/proc/self/maps').read())"
_INSTALL = "Install it under /usr/local and run `sudo ldconfig`, as in docs/install.md."


def examine_for_kinect() -> Iterator[Check]:
    yield _usb_memory()
    if library := _library():
        yield library


def _usb_memory() -> Check:
    limit = usb.usbfs_memory_mb()
    if advice := usb.usbfs_advice():
        return Check("usb memory", "failed", "The Kinect leaves the cameras too little.", advice)
    if limit is None:
        return Check("usb memory", "warning", "The limit cannot be read.", "Is there a USB port?")
    return Check("usb memory", "ok", f"Transfers share {limit} MB." if limit else "No limit.")


def _library() -> Check | None:
    """None if even this user cannot load it, which the device's own check explains."""
    as_service = {key: value for key, value in os.environ.items() if not key.startswith("LD_")}
    if path := _loaded_with(as_service):
        if any(path.is_relative_to(folder) for folder in HIDDEN_FROM_THE_SERVICE):
            return Check("libfreenect2", "warning", f"The service cannot see {path}.", _INSTALL)
        return Check("libfreenect2", "ok", f"Found at {path}.")
    if path := _loaded_with(dict(os.environ)):
        detail = f"{path} is found only through LD_LIBRARY_PATH, which the service does not have."
        return Check("libfreenect2", "warning", detail, _INSTALL)
    return None


def _loaded_with(environment: dict[str, str]) -> Path | None:
    command = [sys.executable, "-P", "-c", _LIST_LOADED]
    maps = subprocess.run(command, env=environment, capture_output=True, check=False).stdout
    lines = (line for line in os.fsdecode(maps).splitlines() if "/libfreenect2.so" in line)
    return next((Path(line[line.index("/") :]) for line in lines), None)
