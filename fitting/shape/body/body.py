"""A body in the T-pose, its measurements, and the operator's say over it."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from boothkit.arrays import Floats
from fitting.options import FitOptions
from fitting.rig.template import load_rig
from fitting.shape.body.sections import CHEST, HIP, WAIST, Sections
from fitting.shape.body.shape import AVERAGE_BUILD, shaped, stood, typical_weights
from fitting.shape.body.solver import Solution

DEFAULT_HEIGHT_M = 1.72

Source = Literal["fitted", "measured", "preset"]


@dataclass(frozen=True, eq=False)
class Body:
    points: Floats  # (points, 3) metres, rig frame, T-pose; its head only stands in for the guest's
    height_m: float
    build: float  # 0 slim to 1 heavy
    shape_axis: float  # 0 feminine to 1 masculine proportions
    source: Source
    # How the guest stood before the depth sensor, if their body was fitted.
    solution: Solution | None = None

    @classmethod
    def of(cls, points: Floats, height_m: float, shape_axis: float, source: Source) -> "Body":
        """The body with these points, whose build is read from them."""
        builds, bulks = _bulk_by_build()
        build = float(np.interp(_bulk(points, height_m), bulks, builds))
        return cls(points, height_m, build, float(np.clip(shape_axis, 0, 1)), source)

    def adjusted(self, options: FitOptions) -> "Body":
        """Changed as a typical body would change, so that it keeps the guest's own traits."""
        now = (self.height_m, self.build, self.shape_axis)
        chosen = (options.height_m, options.build, options.shape_axis)
        height_m, build, axis = (n if c is None else c for n, c in zip(now, chosen, strict=True))
        if (height_m, build, axis) == now:
            return self
        change = typical_weights(height_m, build, axis) - typical_weights(*now)
        points = stood(self.points + load_rig().body_targets.blend(change), height_m)
        return replace(self, points=points, height_m=height_m, build=build, shape_axis=axis)

    def measurements(self) -> dict[str, float]:
        """Metres. Widths are clothed; lengths run between joints."""
        skeleton = load_rig().skeleton
        shoulder, wrist, hip_joint = (
            self.points[skeleton.joint(name)] for name in ("LeftArm", "LeftHand", "LeftUpLeg")
        )
        levels = self.height_m * np.array([HIP, WAIST, CHEST])
        hip, waist, chest = Sections.cut(self.points, levels).extents()[:, 0]
        lengths = {
            "shoulder_width_m": 2 * shoulder[0],
            "chest_width_m": chest,
            "waist_width_m": waist,
            "hip_width_m": hip,
            "arm_length_m": wrist[0] - shoulder[0],
            "leg_length_m": hip_joint[1],
        }
        return {name: float(length) for name, length in lengths.items()}

    def as_json(self) -> dict[str, str | float]:
        numbers = {"build": self.build, "shape_axis": self.shape_axis, **self.measurements()}
        return {"source": self.source} | {name: round(n, 3) for name, n in numbers.items()}


def preset_body(options: FitOptions) -> Body:
    """A typical body, for when there is no depth map."""
    height_m = DEFAULT_HEIGHT_M if options.height_m is None else options.height_m
    build = AVERAGE_BUILD if options.build is None else options.build
    axis = 0.5 if options.shape_axis is None else options.shape_axis
    points = stood(shaped(typical_weights(height_m, build, axis)), height_m)
    return Body(points, height_m, build, axis, "preset")


def _bulk(points: Floats, height_m: float) -> float:
    """The trunk's mean section over the height, which goes as the body mass index does."""
    extents = Sections.cut(points, height_m * np.linspace(HIP, CHEST, 5)).extents()
    return float((extents[:, 0] * extents[:, 2]).mean() / height_m)


@cache
def _bulk_by_build() -> tuple[Floats, Floats]:
    builds = np.array([0, AVERAGE_BUILD, 0.7, 1])
    bodies = (preset_body(FitOptions(build=build)) for build in builds)
    return builds, np.array([_bulk(body.points, body.height_m) for body in bodies])
