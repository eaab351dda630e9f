"""The choices that an operator has over an avatar."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from boothkit.errors import InputError

Method = Literal["dense", "landmarks"]
Look = Literal["own", "casual", "astronaut"]  # commands, config and console follow this list
Detail = Literal["high", "low"]
HairStyle = Literal["own", "none", "short", "bob", "long", "afro", "ponytail"]
Glasses = Literal["own", "none"]

LOOKS: tuple[Look, ...] = get_args(Look)
CHOICES: dict[str, tuple[Any, ...]] = {
    "method": get_args(Method),
    "look": LOOKS,
    "detail": get_args(Detail),
    "hair": get_args(HairStyle),
    "glasses": get_args(Glasses),
}
HEIGHT_RANGE_M = (1.0, 2.3)


@dataclass(frozen=True)
class FitOptions:
    """`None` leaves a value to be measured, or to its default where there is no depth map."""

    method: Method = "dense"
    look: Look | None = None  # the guest's own clothes if they were seen, or else casual
    misted_visor: bool = False  # astronaut only
    detail: Detail = "high"
    dense_morphs: bool = False
    height_m: float | None = None
    build: float | None = None  # 0 slim to 1 heavy
    shape_axis: float | None = None  # 0 feminine to 1 masculine proportions
    name: str = ""  # the guest's, for the avatar's own metadata
    hair: HairStyle = "own"
    glasses: Glasses = "own"

    @property
    def hides_face(self) -> bool:
        return self.look == "astronaut" and self.misted_visor

    def __post_init__(self) -> None:
        for field, allowed in CHOICES.items():
            value = getattr(self, field)
            if value not in allowed and (field, value) != ("look", None):
                raise InputError(
                    f"There is no {field} {value!r}.", f"Choose {' or '.join(allowed)}."
                )
        ranges = {"height_m": HEIGHT_RANGE_M, "build": (0, 1), "shape_axis": (0, 1)}
        for field, (low, high) in ranges.items():
            value = getattr(self, field)
            if value is not None and not low <= value <= high:
                raise InputError(f"{field} is {value}.", f"Give a value from {low} to {high}.")
