"""What is installed, and whether it can run here."""

import inspect
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from boothkit.errors import BoothError
from drivers.base import Kind
from drivers.registry import GROUPS, installed, load_driver


@dataclass(frozen=True)
class SettingInfo:
    name: str
    required: bool
    default: Any
    description: str


@dataclass(frozen=True)
class DriverInfo:
    kind: Kind
    name: str
    package: str
    summary: str
    problem: str  # why it cannot run here, with the remedy; empty if it can
    settings: tuple[SettingInfo, ...]


def catalogue(only: str | None = None) -> list[DriverInfo]:
    return [
        describe(kind, name) for kind in GROUPS for name in installed(kind) if only in (None, name)
    ]


def describe(kind: Kind, name: str) -> DriverInfo:
    """A broken plugin is described as broken, and hides no other driver."""
    distribution = installed(kind)[name].dist
    summary, problem, settings = "", "", []
    try:
        driver = load_driver(kind, name)
        summary = inspect.cleandoc(driver.__doc__ or "").partition("\n")[0]
        for key, field in driver.settings_model().model_fields.items():
            required = field.is_required()
            default = None if required else field.get_default(call_default_factory=True)
            default = to_jsonable_python(default, fallback=str)
            settings.append(SettingInfo(key, required, default, field.description or ""))
        driver.require()
    except BoothError as error:
        problem = str(error)
    except Exception as error:
        problem = f"It is broken ({type(error).__name__}: {error}). Tell its author."
    settings.sort(key=lambda setting: not setting.required)
    package = distribution.name if distribution else ""
    return DriverInfo(kind, name, package, summary, problem, tuple(settings))
