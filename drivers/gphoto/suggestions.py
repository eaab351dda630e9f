"""The controls that `capturectl init` writes for a body: only what it offers, in its own words."""

from collections.abc import Callable
from typing import Any

from drivers.gphoto.controls import choose, number_in, read_control

_FINE_JPEG = ("L", "JPEG Fine", "Extra Fine", "Fine")


def _between(low: float, high: float) -> Callable[[str], bool]:
    return lambda label: low <= (number_in(label) or 0) <= high


def _is_fixed(label: str) -> bool:
    return not any(word in label.casefold() for word in ("auto", "awb"))


# A control, whether its present value suits a booth, and what to ask for if not. The operator's
# own exposure is kept where it is fixed, since only they have seen the lights.
_WISHES: tuple[tuple[str, Callable[[str], bool], tuple[str, ...]], ...] = (
    ("imageformat", lambda _: False, _FINE_JPEG),
    ("imagequality", lambda _: False, _FINE_JPEG),
    ("iso", _between(50, 6400), ("100", "200")),
    ("aperture", _between(1, 32), ("8",)),
    ("f-number", _between(1, 32), ("8",)),
    ("shutterspeed", _between(1 / 8000, 1 / 50), ("1/125",)),
    ("whitebalance", _is_fixed, ("Daylight",)),
)


def suggested_controls(gp: Any, camera: Any) -> dict[str, str]:
    controls = {}
    for name, suits, defaults in _WISHES:
        control = read_control(gp, camera, name)
        if control is None or control.get_readonly():
            continue
        if control.get_type() not in (gp.GP_WIDGET_RADIO, gp.GP_WIDGET_MENU):
            continue
        choices, present = list(control.get_choices()), str(control.get_value())
        wishes = (present, *defaults) if suits(present) else defaults
        if label := next(filter(None, (choose(wish, choices) for wish in wishes)), None):
            controls[name] = label
    return controls
