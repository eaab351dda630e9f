"""The points file: where the features are in each photograph, for people to correct."""

import difflib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.photos import Size
from boothkit.text import read_text
from fitting.sources.twoview.features import IN_FRONT, IN_PROFILE

VERSION = 1
_EXAMPLE = 'Write it as {"profile": {"nose_tip": [412, 630]}}.'

Named = Mapping[str, Floats]  # (2,) pixels of the upright photograph, from its top left


@dataclass(frozen=True, eq=False)
class Points:
    front: Named = field(default_factory=dict)
    profile: Named = field(default_factory=dict)

    def encode(self) -> bytes:
        views = {
            view: {name: np.round(pixel, 1).tolist() for name, pixel in named.items()}
            for view, named in vars(self).items()
        }
        text = json.dumps({"version": VERSION} | views, indent=2)
        return re.sub(r"\[\s+(\S+)\s+(\S+)\s+\]", r"[\1 \2]", text).encode() + b"\n"


def read_points(path: Path, front: Size, profile: Size) -> Points:
    """`front` and `profile` are the sizes of the photographs."""
    try:
        document = json.loads(read_text(path), object_pairs_hook=_once_each)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.", _EXAMPLE) from None
    version = document.get("version", VERSION) if isinstance(document, dict) else VERSION
    if version != VERSION:
        raise InputError(
            f"{path} is version {version!r}, and this capturectl reads version {VERSION}.",
            f'Upgrade capturectl, or write "version": {VERSION}.',
        )
    _section(path, document, "its top level", ("version", "front", "profile"))

    def view(name: str, known: Mapping[str, int], size: Size) -> Named:
        section = _section(path, document.get(name, {}), f'"{name}"', tuple(known))
        return {key: _pixel(f"{path}: {name} {key}", value, size) for key, value in section.items()}

    return Points(view("front", IN_FRONT, front), view("profile", IN_PROFILE, profile))


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"{twice!r} is given twice")
    return dict(pairs)


def _section(path: Path, value: Any, where: str, known: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{path}: {where} is not an object.", _EXAMPLE)
    for name in value:
        if name not in known:
            near = difflib.get_close_matches(name.lower(), known, 1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(known)}."
            raise InputError(f"{path}: there is no {name!r} in {where}.", remedy)
    return value


def _pixel(label: str, value: Any, size: Size) -> Floats:
    if not isinstance(value, list) or [type(v) in (int, float) for v in value] != [True, True]:
        raise InputError(f"{label} is {json.dumps(value)}, not two numbers.", _EXAMPLE)
    if not all(-1 <= v <= side for v, side in zip(value, size, strict=True)):
        raise InputError(
            f"{label} is at {value}, outside the {size[0]}x{size[1]} px photograph.",
            "Give [x, y] in pixels from its top left corner.",
        )
    return np.array(value, float)
