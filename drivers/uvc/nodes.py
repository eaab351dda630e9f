"""Webcams by the names that udev gives them, which replugging does not change."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from drivers import usb

LINKS = Path("/dev/v4l")

_INTEL = "8086"  # a RealSense's streams are webcams too


@dataclass(frozen=True)
class Webcam:
    name: str
    path: Path
    built_in: bool


def webcams() -> list[Webcam]:
    """Each by its serial, or by its socket where two share a serial, as cheap ones do."""
    by_id, by_socket = (
        {
            link.resolve().name: link
            for link in sorted((LINKS / kind).glob("*-index0"), reverse=True)
        }
        for kind in ("by-id", "by-path")
    )
    devices = {node: usb.behind(f"class/video4linux/{node}") for node in sorted(by_socket)}
    alike = Counter((device.id, device.serial) for device in devices.values() if device)
    return [
        Webcam(
            device.product or "Webcam",
            by_id[node]
            if node in by_id and alike[device.id, device.serial] == 1
            else by_socket[node],
            device.built_in,
        )
        for node, device in devices.items()
        if device and not device.id.startswith(_INTEL)
    ]
