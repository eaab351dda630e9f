"""What programs may rely on, as one fact a line, so that a release's can be compared with today's.

A line that ends in "(required)" is a demand on the caller. Every other line is a promise.
"""

import dataclasses
import importlib
import inspect
import json

import click

from capturectl.cli import capturectl as main
from tests.support.cli import capturectl

_DEVICE = "open check close require discover _open _check __enter__ __exit__"
# Each public name, with the members that the manual gives it.
PYTHON = {
    "animation": {
        "Performer": "perform glb",
        "Performance": "wav timeline",
        "Listener": "hear",
    },
    "boothkit.errors": {"BoothError": "", "InputError": ""},
    "calibration.file": {"load_calibration": "", "save_calibration": ""},
    "capturectl.client": {
        "Subscriber": "receive problems close __iter__ __enter__ __exit__",
        "Avatar": "glb",
        **dict.fromkeys(("Booth", "Removal", "Problem", "fetch_avatar", "fetch_preview"), ""),
    },
    "drivers": {
        "Device": _DEVICE,
        "Camera": f"{_DEVICE} prepare capture _prepare _release _download",
        "DepthSensor": f"{_DEVICE} capture preview _capture _preview",
        "Trigger": f"{_DEVICE} wait _wait",
        "DeviceSpec": "validate build",
        "Shot": "soon wait",
        "Exposure": "suffix",
        "DeviceFault": "permanent",
        **dict.fromkeys(("TemporaryFault", "PermanentFault", "StateError"), ""),
        **dict.fromkeys(("Settings", "CameraSettings", "TriggerSettings", "ConfigPath"), ""),
        **dict.fromkeys(("Found", "Intrinsics", "Kind", "skew_s"), ""),
    },
    "drivers.testing": dict.fromkeys(
        ("CameraContract", "DepthSensorContract", "TriggerContract"), ""
    ),
}
_PUBLIC = {name for names in PYTHON.values() for name in names}


def facts():
    return sorted({*_command(main, "capturectl"), *_drivers(), *_python()})


def _command(command, path):
    yield path
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        for name in names:
            yield from (f"{path}: {name}{trait}" for trait in _traits(parameter))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _command(command.get_command(context, name), f"{path} {name}")


def _traits(parameter):
    yield ""
    yield " is a flag" if getattr(parameter, "is_flag", False) else " takes a value"
    if parameter.multiple or parameter.nargs == -1:
        yield " may be repeated"
    if parameter.required:
        yield " (required)"
    for choice in getattr(parameter.type, "choices", ()):
        yield f" may be {choice}"


def _drivers():
    for driver in json.loads(capturectl("drivers", "--json").stdout)["drivers"]:
        path = f"{driver['kind']} driver {driver['name']}"
        yield path
        for setting in driver["settings"]:
            yield f"{path}: {setting['name']}"
            if setting["required"]:
                yield f"{path}: {setting['name']} (required)"


def _python():
    for module, names in PYTHON.items():
        for name, members in names.items():
            value = getattr(importlib.import_module(module), name, None)
            if value is None:
                continue
            yield from _value(value, f"{module}.{name}")
            for member in members.split():
                if hasattr(value, member):
                    yield from _value(getattr(value, member), f"{module}.{name}.{member}")


def _value(value, path):
    yield path
    if inspect.isclass(value):
        bases = (base.__name__ for base in value.__mro__[1:])
        yield from (f"{path}: is a {base}" for base in bases if base in _PUBLIC)
        for hook in getattr(value, "__abstractmethods__", ()):
            yield f"{path}: hook {hook} (required)"
        if dataclasses.is_dataclass(value) and not path.startswith("animation."):
            yield from (f"{path}: field {field.name}" for field in dataclasses.fields(value))
        if path != "animation.Performance" and not hasattr(value, "model_fields"):
            yield from _parameters(value.__init__, path)
    else:
        yield from _parameters(value, path)


def _parameters(function, path):
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        return
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        yield f"{path}: parameter {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{path}: parameter {parameter.name} is number {place}"
        if parameter.default is parameter.empty:
            yield f"{path}: parameter {parameter.name} (required)"


def breaches(released, today):
    """The promises that have gone, and new demands on something that was released."""
    gone = {fact for fact in released - today if not fact.endswith("(required)")}
    demands = {fact for fact in today - released if fact.endswith("(required)")}
    return sorted(gone | {fact for fact in demands if fact.partition(":")[0] in released})


if __name__ == "__main__":
    print("\n".join(facts()))
