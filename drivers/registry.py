"""Finding drivers by their entry points, and building devices from config tables."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from boothkit.errors import InputError
from drivers.base import Camera, DepthSensor, Device, Kind, Trigger
from drivers.faults import PermanentFault
from drivers.settings import Settings

GROUPS: dict[Kind, str] = {
    "camera": "capturectl.cameras",
    "depth": "capturectl.depth_sensors",
    "trigger": "capturectl.triggers",
}
_BASES: dict[Kind, Any] = {"camera": Camera, "depth": DepthSensor, "trigger": Trigger}


def installed(kind: Kind) -> dict[str, EntryPoint]:
    """The drivers of a kind by name, with none of them imported.

    A plugin keeps its name, and its users' configs, even if a later release builds in a namesake.
    """
    points = sorted(
        entry_points(group=GROUPS[kind]), key=lambda each: (each.name, _is_plugin(each))
    )
    return {point.name: point for point in points}


def _is_plugin(point: EntryPoint) -> bool:
    return point.dist is None or point.dist.name != "capturectl"


def load_driver(kind: Kind, name: str) -> type[Device]:
    points = installed(kind)
    if name not in points:
        raise InputError(f"There is no {kind} driver called '{name}'.", suggest(name, points))
    remedy = "Reinstall or update the package that provides it."
    try:
        driver = points[name].load()
    except Exception as error:
        raise PermanentFault(
            f"The {kind} driver '{name}' cannot be loaded ({type(error).__name__}: {error}).",
            remedy,
        ) from error
    if not (isinstance(driver, type) and issubclass(driver, _BASES[kind])):
        raise PermanentFault(
            f"The {kind} driver '{name}' is not a subclass of {_BASES[kind].__name__}.", remedy
        )
    return driver


@dataclass(frozen=True)
class DeviceSpec:
    """A device as the config describes it: plain data, which can be sent to another process."""

    kind: Kind
    name: str
    driver: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    folder: Path | None = None  # where relative paths in the settings start

    def validate(self) -> Settings:
        """The typed settings, or an `InputError` naming the driver or key at fault."""
        model = load_driver(self.kind, self.driver).settings_model()
        try:
            return model.model_validate(dict(self.settings), context={"folder": self.folder})
        except ValidationError as error:
            raise self._explain(error, model) from None

    def build(self) -> Any:
        """A new `Camera`, `DepthSensor` or `Trigger`, not yet opened."""
        return load_driver(self.kind, self.driver)(self.name, self.validate())

    def _explain(self, error: ValidationError, model: type[Settings]) -> InputError:
        # A mistyped key is also a missing one; the typo is the more useful to hear of.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        key = ".".join(map(str, problem["loc"]))
        who = f"The {self.kind} '{self.name}' (driver {self.driver})"
        about = getattr(model.model_fields.get(key), "description", None)
        see = f"See `capturectl drivers {self.driver}`."
        if problem["type"] == "extra_forbidden":
            return InputError(f"{who} has no setting '{key}'.", suggest(key, model.model_fields))
        if problem["type"] == "missing":
            return InputError(f"{who} needs the setting '{key}'.", about or see)
        reason = problem["msg"].removeprefix("Value error, ")
        what = f"a bad '{key}'" if key else "bad settings"
        return InputError(f"{who} has {what}: {reason}.", see)


def grouped_by_hardware(specs: Iterable[DeviceSpec]) -> list[list[DeviceSpec]]:
    """Devices that must share a process, as a stereo camera's two views must, are one group."""
    groups: dict[object, list[DeviceSpec]] = {}
    agreed: dict[object, object] = {}
    for spec in specs:
        source, common = spec.build()._shared_source() or ((spec.kind, spec.name), None)
        group = groups.setdefault(source, [])
        if agreed.setdefault(source, common) != common:
            raise InputError(
                f"'{group[0].name}' and '{spec.name}' are both {source}, but settings differ.",
                "Make them the same, apart from half and orientation.",
            )
        group.append(spec)
    return list(groups.values())


def suggest(mistyped: str, known: Iterable[str]) -> str:
    names = list(known)
    if close := difflib.get_close_matches(mistyped, names, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}."
