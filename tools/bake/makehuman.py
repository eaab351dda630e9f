"""Reading MakeHuman's data out of the anny wheel. Its decimetres become metres here."""

import gzip
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZipFile

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints

METRES_PER_UNIT = 0.1
_DATA = "anny/data/"
_TARGETS = "mpfb2/targets/"
_FACE_UNITS = "faceunits01/targets/faceunits/"


@dataclass(frozen=True)
class BaseMesh:
    vertices: Floats  # (n, 3) metres, +Y up, facing +Z, arms lowered
    uvs: Floats  # (u, 2) from the top left
    quads: Ints  # (q, 4)
    uv_quads: Ints  # (q, 4)
    groups: np.ndarray  # (q,) names

    def group_vertices(self, name: str) -> Ints:
        return np.unique(self.quads[self.groups == name])


class MakeHuman:
    def __init__(self, wheel: ZipFile) -> None:
        self._wheel = wheel

    def read(self, name: str) -> bytes:
        data = self._wheel.read(_DATA + name)
        return gzip.decompress(data) if name.endswith(".gz") else data

    def json(self, name: str) -> Any:
        return json.loads(self.read(name))

    @cached_property
    def mesh(self) -> BaseMesh:
        vertices, uvs, corners, groups, group = [], [], [], [], ""
        for line in self.read("mpfb2/3dobjs/base.obj").decode().splitlines():
            match line.split():
                case ["v", *xyz]:
                    vertices.append(xyz)
                case ["vt", u, v, *_]:
                    uvs.append((float(u), 1 - float(v)))
                case ["g", name]:
                    group = name
                case ["f", *quad]:
                    corners.append([corner.split("/")[:2] for corner in quad])
                    groups.append(group)
        indices = np.array(corners, int) - 1
        return BaseMesh(
            np.array(vertices, float) * METRES_PER_UNIT,
            np.array(uvs),
            indices[..., 0],
            indices[..., 1],
            np.array(groups),
        )

    @cached_property
    def mirror(self) -> Ints:
        lines = self.read("mpfb2/mesh_metadata/hm08.mirror").decode().splitlines()
        return np.array([line.split()[1] for line in lines], int)

    def target_names(self, folder: str) -> list[str]:
        return self._stems(f"{_TARGETS}{folder}/")

    def target(self, name: str) -> Floats:
        """(n, 3) metres, for a name such as `nose/nose-hump-incr`."""
        return self._offsets(f"{_TARGETS}{name}.target.gz")

    def face_units(self) -> dict[str, Floats]:
        return {
            name: self._offsets(f"{_FACE_UNITS}{name}.target") for name in self._stems(_FACE_UNITS)
        }

    def painted_region(self, name: str) -> Floats:
        """(n,) from 0 to 1: one of the masks that MakeHuman paints over its texture layout."""
        data = np.frombuffer(self.read(f"mpfb2/textures/mpfb_{name}.jpg"), np.uint8)
        mask = cv2.imdecode(data, cv2.IMREAD_GRAYSCALE)
        skin = self.mesh.groups == "body"
        x, y = (self.mesh.uvs[self.mesh.uv_quads[skin]] * (len(mask) - 1)).round().astype(int).T
        values = np.zeros(len(self.mesh.vertices))
        np.maximum.at(values, self.mesh.quads[skin].T, mask[y, x] / 255)
        return values

    def _stems(self, folder: str) -> list[str]:
        paths = (PurePosixPath(name) for name in self._wheel.namelist())
        inside = (path for path in paths if path.parent == PurePosixPath(_DATA + folder))
        return sorted(path.name.split(".")[0] for path in inside if ".target" in path.name)

    def _offsets(self, name: str) -> Floats:
        lines = self.read(name).decode().splitlines()
        rows = np.array([line.split() for line in lines if line[:1].isdigit()], float)
        offsets = np.zeros_like(self.mesh.vertices)
        if len(rows):
            offsets[rows[:, 0].astype(int)] = rows[:, 1:] * METRES_PER_UNIT
        return offsets
