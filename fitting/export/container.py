"""The GLB container: a JSON document, and one buffer that its accessors point into."""

import json
import struct
from typing import Any

import numpy as np

from boothkit.arrays import Floats
from fitting.figure.model import Deltas

Json = dict[str, Any]

VERTICES, INDICES = 34962, 34963  # what a buffer view is for

_COMPONENTS = {"|u1": 5121, "<u2": 5123, "<u4": 5125, "<f4": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_DTYPES = {code: np.dtype(name) for name, code in _COMPONENTS.items()}
_WIDTHS = {name: width for width, name in _TYPES.items()}
_HEADER = struct.Struct("<4sII")
_CHUNK = struct.Struct("<I4s")


class Writer:
    """Each method stores some data and returns the index by which the document refers to it."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []
        self._length = 0
        self._views: list[Json] = []
        self._accessors: list[Json] = []
        self._shared: dict[bytes, int] = {}

    def size(self, document: Json) -> int:
        """How long the file would be if nothing more were stored."""
        return _HEADER.size + 2 * _CHUNK.size + len(self._text(document)) + self._length

    def view(self, data: bytes, target: int | None = None) -> int:
        view = {"buffer": 0, "byteOffset": self._length, "byteLength": len(data)}
        self._views.append(view | {"target": target} if target else view)
        padding = bytes(-len(data) % 4)
        self._blocks += [data, padding]
        self._length += len(data) + len(padding)
        return len(self._views) - 1

    def dense(self, rows: np.ndarray, target: int | None, *, bounded: bool = False) -> int:
        """An accessor for `rows` (n, width), of the type that they have."""
        accessor = {
            "bufferView": self.view(rows.tobytes(), target),
            "componentType": _COMPONENTS[rows.dtype.str],
            "type": _TYPES[rows.shape[1]],
            "count": len(rows),
        }
        return self._accessor(accessor | _bounds(rows) if bounded else accessor)

    def alias(self, index: int) -> int:
        """The same bytes through a view of their own: Panda3D takes a shared one as interleaved."""
        accessor = self._accessors[index]
        self._views.append(self._views[accessor["bufferView"]])
        return self._accessor(accessor | {"bufferView": len(self._views) - 1})

    def sparse(self, deltas: Deltas, count: int, *, bounded: bool = False) -> int:
        """An accessor for `count` float vectors, zero but for `deltas`, which may not be empty.

        It has no base view: UniVRM would write the deltas into one, shared or not.
        """
        indices, values = deltas.vertices.astype(index_type(count)), deltas.values.astype("<f4")
        accessor: Json = {"componentType": _COMPONENTS["<f4"], "type": "VEC3", "count": count}
        accessor["sparse"] = {
            "count": len(indices),
            "indices": {
                "bufferView": self._shared_view(indices.tobytes()),
                "componentType": _COMPONENTS[indices.dtype.str],
            },
            "values": {"bufferView": self._shared_view(values.tobytes())},
        }
        if bounded:
            accessor |= _bounds(values, with_zero=len(values) < count)
        return self._accessor(accessor)

    def glb(self, document: Json) -> bytes:
        text = self._text(document)
        total = _HEADER.size + 2 * _CHUNK.size + len(text) + self._length
        head = [_HEADER.pack(b"glTF", 2, total), _CHUNK.pack(len(text), b"JSON"), text]
        return b"".join([*head, _CHUNK.pack(self._length, b"BIN\0"), *self._blocks])

    def _text(self, document: Json) -> bytes:
        storage = {
            "accessors": self._accessors,
            "bufferViews": self._views,
            "buffers": [{"byteLength": self._length}],
        }
        text = json.dumps(document | storage, separators=(",", ":"), allow_nan=False).encode()
        return text + b" " * (-len(text) % 4)

    def _shared_view(self, data: bytes) -> int:
        """Many morphs move the same vertices, and some by the same amounts."""
        if data not in self._shared:
            self._shared[data] = self.view(data)
        return self._shared[data]

    def _accessor(self, accessor: Json) -> int:
        self._accessors.append(accessor)
        return len(self._accessors) - 1


class Reader:
    """Reads what `Writer` writes. Anything else raises a ValueError, LookupError or TypeError."""

    def __init__(self, data: bytes) -> None:
        if len(data) < _HEADER.size + _CHUNK.size:
            raise ValueError("it is too short")
        magic, version, total = _HEADER.unpack_from(data)
        if (magic, version) != (b"glTF", 2):
            raise ValueError("it is not a glTF 2 binary")
        if total > len(data):
            raise ValueError("it is truncated")
        start = _HEADER.size + _CHUNK.size
        end = start + _CHUNK.unpack_from(data, _HEADER.size)[0]
        self.document: Json = json.loads(data[start:end])
        self._buffer = memoryview(data)[end + _CHUNK.size :]

    def view(self, index: int) -> memoryview:
        view = self.document["bufferViews"][index]
        if "byteStride" in view:
            raise ValueError("its vertices are interleaved")
        return self._buffer[view.get("byteOffset", 0) :][: view["byteLength"]]

    def dense(self, index: int) -> np.ndarray:
        """(n, width)"""
        accessor = self.document["accessors"][index]
        kind, width = accessor["componentType"], _WIDTHS[accessor["type"]]
        return self._array(accessor, kind, accessor["count"] * width).reshape(-1, width)

    def deltas(self, index: int) -> Deltas:
        """The non-zero vectors of a sparse or a dense accessor."""
        if sparse := self.document["accessors"][index].get("sparse"):
            count = sparse["count"]
            vertices = self._array(sparse["indices"], sparse["indices"]["componentType"], count)
            values = self._array(sparse["values"], _COMPONENTS["<f4"], count * 3).reshape(-1, 3)
        else:
            values = self.dense(index)
            vertices = np.arange(len(values))
        moved = values.any(axis=1)
        return Deltas(vertices[moved], values[moved])

    def _array(self, source: Json, kind: int, count: int) -> np.ndarray:
        view = self.view(source["bufferView"])
        return np.frombuffer(view, _DTYPES[kind], count, source.get("byteOffset", 0))


def index_type(count: int) -> str:
    return "<u2" if count < 0xFFFF else "<u4"


def _bounds(rows: Floats, *, with_zero: bool = False) -> Json:
    columns = np.ascontiguousarray(rows.T)  # numpy reduces along rows much faster than down them
    low, high = columns.min(axis=1), columns.max(axis=1)
    if with_zero:
        low, high = np.minimum(low, 0), np.maximum(high, 0)
    return {"min": low.tolist(), "max": high.tolist()}
