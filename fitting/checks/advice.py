"""Everything that a guest can be asked to change."""

from dataclasses import dataclass
from typing import Literal

Code = Literal[
    "no_face",
    "many_people",
    "eyes_closed",
    "head_turned",
    "not_neutral",
    "not_t_pose",
    "off_mark",
    "blurred",
    "bad_exposure",
    "calibration_drift",
    "shutter_late",
]


@dataclass(frozen=True)
class Advice:
    code: Code  # stable, for programs
    advice: str  # a sentence for the guest's screen; its wording may change
