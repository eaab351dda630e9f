"""A config file for the devices that were found, with examples for those that were not."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from capturectl.config import VERSION, NetworkTable
from capturectl.install.survey import Attached, Survey

_EXAMPLES = (
    Attached("camera", "camera-1", "gphoto2", "", {"serial": "the number on its body"}),
    Attached("camera", "camera-2", "gphoto2", "", {"serial": "the number on its body"}),
    Attached("depth", "depth", "freenect2", "", {}),
    Attached("trigger", "pedal-1", "evdev", "", {}),
)


def first_config(survey: Survey, data_dir: Path) -> str:
    network = NetworkTable()
    sections = [
        "# docs/configuration.md lists every key, and `capturectl drivers NAME` a driver's.\n"
        f"version = {VERSION}\n"
        f"data_dir = {_toml(str(data_dir))}",
        "# To reach VR hosts on other machines, run `capturectl keys new` and bind 0.0.0.0.\n"
        f"[network]\nbind = {_toml(network.bind)}\nport = {network.port}",
    ]
    for device in survey.devices:
        sections.append("\n".join([f"# {_one_line(device.label)}", *_table(device)]))
    names = {device.name for device in survey.devices}
    for example in _EXAMPLES:
        if example.name not in names:
            lines = (f"# {line}" for line in _table(example))
            sections.append("\n".join(["# Not found:", *lines]))
    return "\n\n".join(sections) + "\n"


def _table(device: Attached) -> list[str]:
    heading = "depth" if device.kind == "depth" else f"{device.kind}s.{device.name}"
    settings = {"driver": device.driver, **device.settings}
    return [f"[{heading}]", *(f"{key} = {_toml(value)}" for key, value in settings.items())]


def _toml(value: Any) -> str:
    """On one line."""
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update(value)
        return table.as_string()
    return tomlkit.item(str(value) if isinstance(value, Path) else value).as_string()


def _one_line(label: str) -> str:
    """A device chooses its own label, which must not break out of its comment."""
    return "".join(character if character.isprintable() else " " for character in label)
