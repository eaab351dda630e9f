"""The folder through which simulated devices share a scene, and are told to fail.

Each device runs in its own process and may be killed at any time, so all state is in files:

    scene.json       what is in the booth
    first-shot-ID    the shot at which that list of scenes began
    DEVICE.fault     the name of a fault
    pedal            a byte for each press
"""

import json
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args
from urllib.parse import quote

from pydantic import BaseModel, Field

from boothkit.errors import InputError
from boothkit.files import write_atomically
from drivers.simulated.scene import Scene

VERSION = 1

Fault = Literal["hang", "unplugged", "busy", "late", "truncated", "frozen"]
FAULTS: tuple[Fault, ...] = get_args(Fault)


class _Programme(BaseModel):
    version: int = VERSION
    id: str = Field(default_factory=lambda: secrets.token_hex(8), pattern=r"^\w+$")
    scenes: tuple[Scene, ...] = Field(default=(Scene(),), min_length=1)


class Stage:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def show(self, scene: Scene) -> None:
        self.play([scene])

    def play(self, scenes: Sequence[Scene]) -> None:
        """Show one scene at each shot from the next on, and then begin again."""
        finished = list(self.folder.glob("first-shot-*"))
        self._write("scene.json", _Programme(scenes=tuple(scenes)).model_dump_json(indent=1))
        for path in finished:
            path.unlink(missing_ok=True)

    def scene(self, shot_number: int | None = None) -> Scene:
        """What a shot shows; without one, the first of the scenes being played."""
        programme = self._programme()
        if shot_number is None or len(programme.scenes) == 1:
            return programme.scenes[0]
        elapsed = shot_number - self._first_shot(programme, shot_number)
        return programme.scenes[elapsed % len(programme.scenes)]

    def press(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "pedal").open("ab") as file:
            file.write(b".")

    @property
    def presses(self) -> int:
        try:
            return (self.folder / "pedal").stat().st_size
        except FileNotFoundError:
            return 0

    def inject(self, device: str, fault: Fault) -> None:
        """Make a device fail until `clear` is called, however often it is restarted."""
        if fault not in FAULTS:
            raise InputError(f"There is no fault {fault!r}.", f"Choose from {', '.join(FAULTS)}.")
        self._write(_fault_file(device), fault)

    def clear(self, device: str) -> None:
        (self.folder / _fault_file(device)).unlink(missing_ok=True)

    def fault(self, device: str) -> str | None:
        try:
            return (self.folder / _fault_file(device)).read_text().strip()
        except FileNotFoundError:
            return None

    def _programme(self) -> _Programme:
        path = self.folder / "scene.json"
        try:
            values = json.loads(path.read_bytes())
            if isinstance(values, dict) and values.get("version", VERSION) != VERSION:
                raise InputError(f"{path} is from a newer release.", "Upgrade, or delete it.")
            return _Programme.model_validate(values)
        except FileNotFoundError:
            return _Programme()
        except ValueError:
            raise InputError(
                f"{path} is not a scene.", "Delete it, and use `capturectl simulate`."
            ) from None

    def _first_shot(self, programme: _Programme, shot_number: int) -> int:
        """Devices race to record it, and linking lets exactly one of them win."""
        path = self.folder / f"first-shot-{programme.id}"
        if not path.exists():
            offer = self.folder / f".offer-{secrets.token_hex(8)}"
            offer.write_text(str(shot_number))
            with suppress(FileExistsError):
                os.link(offer, path)
            offer.unlink()
        return int(path.read_text())

    def _write(self, name: str, text: str) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text.encode())


def _fault_file(device: str) -> str:
    return f"{quote(device, safe='')}.fault"
