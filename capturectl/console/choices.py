"""The fit's named choices as the console's menus, so that a new one needs no edit here."""

from collections.abc import Mapping
from typing import Any

from boothkit.errors import InputError
from fitting.options import CHOICES, FitOptions

_FOR_THE_CONFIG = ("method", "detail")  # they suit a venue, not a guest
_AUTOMATIC, _MISTED = "automatic", "misted visor"  # a look and its visor are one choice here

MENUS: dict[str, list[str]] = {
    field: [_AUTOMATIC, *values, _MISTED] if field == "look" else list(values)
    for field, values in CHOICES.items()
    if field not in _FOR_THE_CONFIG
}


def choices_of(options: FitOptions) -> dict[str, str]:
    look = _MISTED if options.hides_face else options.look or _AUTOMATIC
    return {field: getattr(options, field) for field in MENUS} | {"look": look}


def chosen_options(choices: Mapping[str, str]) -> dict[str, Any]:
    """The fields of `FitOptions` that these choices change."""
    for field, value in choices.items():
        if value not in MENUS.get(field, ()):
            offered = ", ".join(MENUS.get(field, MENUS))
            raise InputError(f"There is no {field} {value!r}.", f"Choose from {offered}.")
    options: dict[str, Any] = dict(choices)
    if look := choices.get("look"):
        options["look"] = {_AUTOMATIC: None, _MISTED: "astronaut"}.get(look, look)
        options["misted_visor"] = look == _MISTED
    return options
