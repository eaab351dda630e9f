"""A camera's own settings. Their names and labels vary by model and by libgphoto2 version."""

import math
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from drivers.faults import PermanentFault
from drivers.gphoto import errors

_OTHER_NAMES = {"aperture": "f-number"}
_SAME_LABELS = (
    {"l", "large fine jpeg"},
    {"raw + l", "raw + large fine jpeg"},
)
# For the card, then for the camera's RAM. With a Sony's plain "card", nothing can be downloaded.
_TARGETS = {True: ("Memory card", "card+sdram"), False: ("Internal RAM", "sdram")}
_READ_BACK_TRIES = 5
_DIAL = "Turn the mode dial to M, or remove the setting from the config."


def read_control(gp: Any, camera: Any, name: str) -> Any | None:
    try:
        return camera.get_single_config(name)
    except gp.GPhoto2Error as error:
        if error.code in (errors.UNKNOWN_SETTING, errors.UNSUPPORTED):
            return None
        raise


def choose(wanted: str, choices: Sequence[str]) -> str | None:
    """The camera's label for a value: '5.6' finds 'f/5.6', and '1/100' finds '0.0100s'."""
    if wanted in choices:
        return wanted
    return next((choice for choice in choices if _same(wanted, choice)), None)


def capture_target(gp: Any, camera: Any, *, card: bool) -> str | None:
    """The camera's word for its card or its RAM; None if it has no such choice."""
    control = read_control(gp, camera, "capturetarget")
    choices = [] if control is None else list(control.get_choices())
    if known := [label for label in _TARGETS[card] if label in choices]:
        return known[0]
    return choices[card] if len(choices) >= 2 else None  # translated, and RAM always comes first


def set_control(gp: Any, camera: Any, name: str, wanted: str, poll: Callable[[], None]) -> None:
    """Set a control and read it back, since cameras ignore a value without saying so.

    A Canon reports the new value as an event, so `poll` must fetch events.
    """
    control = read_control(gp, camera, name)
    if control is None and name in _OTHER_NAMES:
        name = _OTHER_NAMES[name]
        control = read_control(gp, camera, name)
    if control is None:
        raise PermanentFault(
            f"The camera has no setting '{name}'.", "`gphoto2 --list-config` shows those it has."
        )
    value = _value_for(gp, control, name, wanted)
    if _is_at(control.get_value(), value):
        return
    if control.get_readonly():
        raise PermanentFault(f"The camera's '{name}' is locked at '{control.get_value()}'.", _DIAL)
    control.set_value(value)
    camera.set_single_config(name, control)
    for _ in range(_READ_BACK_TRIES):
        poll()
        if _is_at(actual := camera.get_single_config(name).get_value(), value):
            return
        time.sleep(0.05)
    raise PermanentFault(f"The camera ignored {name} = '{value}' and kept '{actual}'.", _DIAL)


def _value_for(gp: Any, control: Any, name: str, wanted: str) -> str | float:
    kind = control.get_type()
    if kind in (gp.GP_WIDGET_RADIO, gp.GP_WIDGET_MENU):
        choices = list(control.get_choices())
        if (choice := choose(wanted, choices)) is None:
            raise PermanentFault(
                f"The camera does not offer {name} = '{wanted}'.",
                f"Turn the mode dial to M, or choose from: {', '.join(choices)}.",
            )
        return choice
    if kind == gp.GP_WIDGET_TEXT:
        return wanted
    if (number := number_in(wanted)) is None:
        raise PermanentFault(f"The camera's '{name}' is a number.", f"Replace '{wanted}'.")
    return number if kind == gp.GP_WIDGET_RANGE else round(number)


def _is_at(actual: Any, value: str | float) -> bool:
    """A range's value comes back as a 32-bit float."""
    return (
        math.isclose(actual, value, rel_tol=1e-6) if isinstance(value, float) else actual == value
    )


def _same(wanted: str, label: str) -> bool:
    pair = {wanted.casefold(), label.casefold()}
    if len(pair) == 1 or pair in _SAME_LABELS:
        return True
    a, b = number_in(wanted), number_in(label)
    return a is not None and b is not None and math.isclose(a, b, rel_tol=0.02)


def number_in(label: str) -> float | None:
    try:
        return float(Fraction(label.removeprefix("f/").removesuffix("s").replace(",", ".")))
    except (ValueError, ZeroDivisionError):
        return None
