"""The viewer's binary meshes (.llm)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boothkit.arrays import Floats, Ints
from boothkit.errors import InputError
from boothkit.limits import MB, read_at_most

SIGNATURE = b"Linden Binary Mesh 1.0"
_MOST_BYTES = 20 * MB  # ten times the head
_MOST_MORPHED = 4_000_000  # morphs times vertices: thirty times the head's
_MORPH_ROW = np.dtype([("vertex", "<u4"), ("position", "<f4", 3), ("shading", "<f4", 8)])


@dataclass(frozen=True, eq=False)
class LindenMesh:
    """In the viewer's frame: metres, +X forward, +Y left, +Z up."""

    positions: Floats  # (n, 3)
    triangles: Ints  # (t, 3)
    # (n,) the whole part counts down the chain of joints, and the fraction blends into the next.
    weights: Floats
    morphs: dict[str, Floats]  # (n, 3) at a weight of one


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, kind: np.typing.DTypeLike, count: int) -> np.ndarray:
        if count < 0:
            raise ValueError("a count is negative")
        values = np.frombuffer(self._data, kind, count, self._at)
        self._at += values.nbytes
        return values

    def number(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def name(self, width: int) -> bytes:
        return self.take("u1", width).tobytes().partition(b"\0")[0]


def read_llm(path: Path) -> LindenMesh:
    return parse_llm(read_at_most(path, _MOST_BYTES), str(path))


def parse_llm(data: bytes, label: str) -> LindenMesh:
    try:
        with np.errstate(invalid="ignore"):
            return _parse(_Cursor(data))
    except (ValueError, IndexError):
        raise InputError(
            f"{label} is truncated or is not a Linden mesh.", "Reinstall the viewer."
        ) from None


def _parse(file: _Cursor) -> LindenMesh:
    if file.name(24) != SIGNATURE:
        raise ValueError("wrong signature")
    weighted, detailed = file.number("u1"), file.number("u1")
    file.take("u1", 37)  # a placement that the viewer ignores
    count = file.number("<u2")
    positions = file.take("<f4", 3 * count).reshape(-1, 3).astype(float)
    file.take("<f4", (10 if detailed else 8) * count)  # normals, binormals and UVs
    weights = file.take("<f4", count).astype(float) if weighted else np.zeros(count)
    triangles = file.take("<u2", 3 * file.number("<u2")).reshape(-1, 3).astype(int)
    if triangles.max() >= count:
        raise ValueError("a triangle has no vertex")
    if weighted:
        file.take("S64", file.number("<u2"))
    morphs: dict[str, Floats] = {}
    while (name := file.name(64).decode("latin-1")) != "End Morphs":
        if len(morphs) * count > _MOST_MORPHED:
            raise ValueError("there are too many morphs")
        rows = file.take(_MORPH_ROW, file.number("<i4"))
        morphs[name] = np.zeros((count, 3))
        np.add.at(morphs[name], rows["vertex"], rows["position"])
    if not all(np.isfinite(each).all() for each in (positions, weights, *morphs.values())):
        raise ValueError("a number is not finite")
    return LindenMesh(positions, triangles, weights, morphs)
