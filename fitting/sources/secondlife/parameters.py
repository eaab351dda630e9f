"""The viewer's visual parameters, as avatar_lad.xml defines them."""

from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from boothkit.arrays import Floats

Shape = Mapping[int, float]  # raw weights by parameter id; those left out are at their defaults

MALE = 80
STEPS = 100  # a slider runs from 0 to this


@dataclass(frozen=True)
class Drive:
    """A trapezoid, over the driver's weight, that another parameter follows."""

    target: int
    min1: float
    max1: float
    max2: float
    min2: float

    def level(self, weight: float, low: float, high: float) -> float:
        """From 0 to 1 across the target's range, for a driver that runs from `low` to `high`."""
        if weight <= self.min1:
            return float(self.min1 == self.max1 and self.min1 <= low)
        if weight <= self.max1:
            return (weight - self.min1) / (self.max1 - self.min1)
        if weight <= self.max2:
            return 1
        if weight <= self.min2:
            return (self.min2 - weight) / (self.min2 - self.max2)
        return float(self.max2 >= high)


@dataclass(frozen=True, eq=False)
class Parameter:
    id: int
    name: str
    label: str  # as the shape editor shows it
    tab: str  # of the shape editor, such as "nose"
    order: float  # down that tab
    in_shape: bool  # a shape stores it
    sex: str  # the only one that it acts on, or "both"
    low: float
    high: float
    default: float
    drives: tuple[Drive, ...]
    bone_scales: dict[str, Floats]  # (3,) added to a bone's scale at a weight of one

    @classmethod
    def parse(cls, element: Element) -> "Parameter":
        get = element.attrib.get
        low, high = float(get("value_min", 0)), float(get("value_max", 1))
        corners = {"min1": low, "max1": high, "max2": high, "min2": high}
        drives = (
            Drive(int(driven.attrib["id"]), *(float(driven.get(*pair)) for pair in corners.items()))
            for driven in element.iterfind("param_driver/driven")
        )
        return cls(
            id=int(element.attrib["id"]),
            name=element.attrib["name"],
            label=get("label") or element.attrib["name"],
            tab=get("edit_group", "").removeprefix("shape_"),
            order=float(get("edit_group_order", "inf")),
            in_shape=get("wearable") == "shape" and get("group", "0") == "0",
            sex=get("sex", "both"),
            low=low,
            high=high,
            default=min(max(float(get("value_default", 0)), low), high),
            drives=tuple(drives),
            bone_scales={
                bone.attrib["name"]: vector(bone.get("scale", "0 0 0"))
                for bone in element.iterfind("param_skeleton/bone")
            },
        )

    def weight(self, slider: float) -> float:
        return self.low + (self.high - self.low) * slider / STEPS

    def slider(self, weight: float) -> float:
        return STEPS * (weight - self.low) / (self.high - self.low)


def vector(text: str) -> Floats:
    return np.array(text.split(), float).reshape(3)


def driven_by(parameters: Mapping[int, Parameter], driver: int, weight: float) -> dict[int, float]:
    """The weights that follow from one parameter's, its own among them."""
    own, weights = parameters[driver], {driver: weight}
    for drive in own.drives:
        if target := parameters.get(drive.target):
            level = drive.level(weight, own.low, own.high)
            weights[target.id] = target.weight(STEPS * level)
    return weights


def all_weights(parameters: Mapping[int, Parameter], shape: Shape) -> dict[int, float]:
    """Every parameter's weight as the viewer would apply it."""
    weights = {key: shape.get(key, parameter.default) for key, parameter in parameters.items()}
    for key in [key for key, parameter in parameters.items() if parameter.drives]:
        weights |= driven_by(parameters, key, weights[key])
    other_sex = "female" if weights.get(MALE, 0) > 0.5 else "male"
    return weights | {key: p.default for key, p in parameters.items() if p.sex == other_sex}
