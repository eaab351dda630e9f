"""A mapping file: what its author knows of a BVH file that cannot be told from the file."""

import difflib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from animation.body.bvh import Capture, Joint
from animation.body.humanoid import BONES
from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.text import read_json

VERSION = 1
AXES = {
    sign + name: np.eye(3)[axis] * (1 if sign == "+" else -1)
    for axis, name in enumerate("xyz")
    for sign in "+-"
}

_KEYS = ("version", "joints", "up", "forward", "rest_frame")
_REMEDY = "docs/motion-capture.md describes mapping files."


@dataclass(frozen=True, eq=False)
class BvhMap:
    """Whatever it leaves out is worked out."""

    joints: dict[str, Joint] = field(default_factory=dict)  # by the avatar's bone
    up: Floats | None = None  # (3,) in the file's world
    forward: Floats | None = None  # (3,) the way there that becomes the avatar's +Z
    rest_frame: int | None = None  # one in which the performer stands in a T-pose, from 0


def read_bvh_map(path: Path, capture: Capture) -> BvhMap:
    content = read_json(path, _REMEDY)
    if not isinstance(content, dict) or not isinstance(content.get("joints", {}), dict):
        raise InputError(f"{path} is not a mapping file.", _REMEDY)
    if content.get("version", VERSION) != VERSION:
        raise InputError(f"{path} is not of version {VERSION}.", "Upgrade capturectl.")
    for key in content:
        _choose(path, "key", key, _KEYS)
    named = {joint.name: joint for joint in reversed(capture.joints)}
    joints = {
        _choose(path, "bone", bone, BONES): named[_choose(path, "joint", name, tuple(named))]
        for bone, name in content.get("joints", {}).items()
    }
    up, forward = (_axis(path, content.get(key)) for key in ("up", "forward"))
    frame = content.get("rest_frame")
    if frame is not None and (type(frame) is not int or not 0 <= frame < len(capture.values)):
        raise InputError(
            f"{path}: there is no rest_frame {frame!r}.",
            f"Give a number from 0 to {len(capture.values) - 1}.",
        )
    return BvhMap(joints, up, forward, frame)


def _axis(path: Path, value: Any) -> Floats | None:
    if value is None:
        return None
    name = str(value).strip().lower()
    return AXES[_choose(path, "axis", f"+{name}" if len(name) == 1 else name, tuple(AXES))]


def _choose(path: Path, what: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        nearest = difflib.get_close_matches(str(value)[:100], choices, n=6, cutoff=0)
        raise InputError(
            f"{path}: there is no {what} {value!r}.", f"The nearest are {', '.join(nearest)}."
        )
    return value
