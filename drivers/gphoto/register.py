"""What the cameras' processes have learnt of the USB sockets, kept in the user's cache.

It only saves opening devices in vain. If it is lost or cannot be written, each is asked again.
"""

from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from pydantic import BaseModel

from boothkit.files import write_atomically
from drivers.cache import cache_folder


class Sighting(BaseModel, frozen=True):
    """The device that was last opened at a socket."""

    socket: str
    plugging: str  # the same until it is unplugged or switched off; empty if that is unknown
    vendor: str
    descriptor: str  # the serial in its USB descriptor, if any
    serials: tuple[str, ...] = ()  # none if it never answered
    busy: bool = False  # its last word was that it is busy


def sightings() -> dict[str, Sighting]:
    found = {}
    for path in _folder().glob("*.json"):
        with suppress(OSError, ValueError):
            sighting = Sighting.model_validate_json(path.read_bytes())
            found[sighting.socket] = sighting
    return found


def record(sighting: Sighting) -> None:
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        write_atomically(_file(sighting.socket), sighting.model_dump_json().encode())


def forget(socket: str) -> None:
    with suppress(OSError):
        _file(socket).unlink()


def _file(socket: str) -> Path:
    return _folder() / f"{quote(socket, safe='')}.json"


def _folder() -> Path:
    return cache_folder("cameras-1")
