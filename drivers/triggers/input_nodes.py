"""Linux's input devices, read from sysfs: evdev's own list hides those we may not open."""

from dataclasses import dataclass
from pathlib import Path

DESCRIPTIONS = Path("/sys/class/input")
NODES = Path("/dev/input")

# PCsensor's family of programmable pedals, and VEC's transcription pedal.
KNOWN_PEDALS = ("0c45:7403", "0c45:7404", "413d:2107", "1a86:e026", "3553:b001", "05f3:00ff")


@dataclass(frozen=True)
class InputNode:
    path: Path
    name: str
    usb_id: str  # "vendor:product"
    port: str  # the physical socket, which all nodes of one device share


def input_nodes() -> list[InputNode]:
    nodes = []
    for event in sorted(DESCRIPTIONS.glob("event*")):
        try:
            name, vendor, product, location = (
                (event / "device" / file).read_text(errors="replace").strip()
                for file in ("name", "id/vendor", "id/product", "phys")
            )
        except OSError:  # unplugged while we looked
            continue
        port = location.partition("/")[0]
        nodes.append(InputNode(NODES / event.name, name, f"{vendor}:{product}", port))
    return nodes
