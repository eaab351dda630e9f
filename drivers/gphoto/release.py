"""A Canon's shutter button, worked over USB. Its two stages are held until each is let go."""

from typing import Any

from drivers.faults import PermanentFault
from drivers.gphoto.controls import read_control

_CONTROL = "eosremoterelease"
# libgphoto2's lists by their length, which is how translated ones are understood.
_ENGLISH = {
    8: (
        *("None", "Press Half AF", "Press Full AF", "Press Half MF", "Press Full MF"),
        *("Release Half", "Release Full", "Release"),
    ),
    12: (
        *("None", "Press Half", "Press Full", "Release Half", "Release Full", "Immediate"),
        *("Press 1", "Press 2", "Press 3", "Release 1", "Release 2", "Release 3"),
    ),
}
# Best first. Each presses both stages, or lets go of both.
_PRESSES = (("Press Full MF",), ("Immediate",), ("Press Full",))
_RELEASES = (
    ("Release",),
    ("Release Full", "Release Half"),
    ("Release Full", "Release 1"),
    ("Release Full",),
    ("Off",),
)


class RemoteRelease:
    def __init__(self, gp: Any, camera: Any) -> None:
        self._camera = camera
        self._button: Any = read_control(gp, camera, _CONTROL)
        offered = [] if self._button is None else list(self._button.get_choices())
        english = offered if "Release Full" in offered else _ENGLISH.get(len(offered), offered)
        # A label that a translation repeats always means the first of them.
        self._labels = {
            name: label
            for at, (name, label) in enumerate(zip(english, offered, strict=True))
            if label not in offered[:at]
        }
        self._press, self._release = self._first_offered(_PRESSES), self._first_offered(_RELEASES)

    def fire(self) -> None:
        try:
            self._move(self._press)
        finally:
            self._move(self._release)  # a stage left down keeps the camera busy

    def _first_offered(self, ways: tuple[tuple[str, ...], ...]) -> list[str]:
        for names in ways:
            if all(name in self._labels for name in names):
                return [self._labels[name] for name in names]
        raise PermanentFault("This camera has no Canon remote release.", 'Use release = "trigger".')

    def _move(self, labels: list[str]) -> None:
        for label in labels:
            self._button.set_value(label)
            self._camera.set_single_config(_CONTROL, self._button)
