"""What Linux says of USB devices without their being opened."""

from dataclasses import dataclass
from pathlib import Path

SYSFS = Path("/sys")
USBFS_WANTED_MB = 128  # a Kinect v2 alone keeps 15.8 MB of transfers in flight; the default is 16

_SUPERSPEED_MBIT_S = 5000


@dataclass(frozen=True)
class UsbDevice:
    id: str  # vendor:product
    socket: str  # such as 1-2.3, which replugging into the same socket does not change
    bus: int
    address: int  # changes at every replugging
    serial: str  # from the descriptor; empty if it has none
    product: str  # likewise
    superspeed: bool
    built_in: bool


def attached() -> list[UsbDevice]:
    folders = sorted(path.parent for path in SYSFS.glob("bus/usb/devices/*/idVendor"))
    return list(filter(None, map(_described_in, folders)))


def behind(node: str) -> UsbDevice | None:
    """The device whose interface gives a node such as "class/video4linux/video0"."""
    return _described_in((SYSFS / node / "device").resolve().parent)


def boot_id() -> str:
    """Addresses are given out afresh at each boot."""
    return _read(Path("/proc/sys/kernel/random/boot_id"))


def usbfs_memory_mb() -> int | None:
    """The kernel's limit on all programs' USB transfers together: 0 for none, None if unknown."""
    text = _read(SYSFS / "module/usbcore/parameters/usbfs_memory_mb")
    return int(text) if text.isdecimal() else None


def usbfs_advice() -> str:
    """What to do about that limit, if it is too low."""
    limit = usbfs_memory_mb()
    if not limit or limit >= USBFS_WANTED_MB:
        return ""
    return (
        f"USB transfers share only {limit} MB. Raise usbfs_memory_mb: copy "
        "systemd/capturectl.tmpfiles to /etc/tmpfiles.d/capturectl.conf, and run "
        "`sudo systemd-tmpfiles --create`."
    )


def _described_in(folder: Path) -> UsbDevice | None:
    try:
        return UsbDevice(
            f"{_read(folder / 'idVendor')}:{_read(folder / 'idProduct')}",
            folder.name,
            int(_read(folder / "busnum")),
            int(_read(folder / "devnum")),
            _read(folder / "serial"),
            _read(folder / "product"),
            float(_read(folder / "speed")) >= _SUPERSPEED_MBIT_S,
            _read(folder / "removable") == "fixed",
        )
    except ValueError:  # it is not on USB, or has just been unplugged
        return None


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
