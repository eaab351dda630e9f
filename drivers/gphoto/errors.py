"""What libgphoto2's error codes mean for an operator."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drivers.faults import TemporaryFault

GENERIC = -1
UNKNOWN_SETTING = -2
CARD_FULL = -3
UNSUPPORTED = -6
TIMED_OUT = -10
CLAIMED = -53
NO_SUCH_FILE = -108
BUSY = -110

POWER_CYCLE = (
    "Check its USB cable and mains adapter, switch it off and on, "
    "and disable auto power off in its own menu."
)
MANUAL_FOCUS = "Switch the lens to manual focus (MF), and turn off mirror lock-up."
STILL_BUSY = (
    "The camera is still busy after being reopened.",
    f"It needs a power cycle: switch it off and on, and take out any battery. {MANUAL_FOCUS}",
)

PROCESSES = Path("/proc")
# Programs that take any camera they see. The kernel cuts names to 15 characters.
_GRABBERS = ("gvfsd-gphoto2", "gvfs-gphoto2-vo", "gphoto2", "darktable", "entangle", "digikam")

_ADVICE = {
    GENERIC: ("The camera refused, most likely because it could not focus.", MANUAL_FOCUS),
    BUSY: ("The camera stays busy, which is also how it reports failed autofocus.", MANUAL_FOCUS),
    CARD_FULL: ("The camera's card or memory is full or locked.", "Empty or unlock the card."),
    TIMED_OUT: ("The camera stopped answering.", POWER_CYCLE),
    NO_SUCH_FILE: ("The camera lost the photograph it announced.", "Take the shot again."),
}


@contextmanager
def translated(gp: Any) -> Iterator[None]:
    try:
        yield
    except gp.GPhoto2Error as error:
        gone = (f"The camera is unplugged, asleep or switched off ({error}).", POWER_CYCLE)
        raise TemporaryFault(*_ADVICE.get(error.code, gone)) from error


def camera_grabber() -> str | None:
    """A running program that is known to hold cameras, as 'name (process N)'."""
    for file in sorted(PROCESSES.glob("[0-9]*/comm")):
        try:
            name = file.read_text(errors="replace").strip()
        except OSError:  # it has just ended
            continue
        if name in _GRABBERS:
            return f"{name} (process {file.parent.name})"
    return None
