"""Hair is made of sheets: grids of vertices, each with a picture of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, Pixels, unit
from fitting.geometry.mesh import grid_triangles
from fitting.options import Detail
from fitting.render.mesh import ALPHA_CUTOFF, Material, Mesh

CELL = 16  # texels from one vertex to the next
_WIDTH = 1024
_MOST_TRIANGLES = {"high": 5000, "low": 1000}
_STRIDES = {"high": ((1, 1), (2, 1), (2, 2)), "low": ((2, 2), (3, 2), (4, 2), (4, 4))}
_LOW_LIFT_M = 0.002  # longer edges cut deeper into a round head


@dataclass(frozen=True, eq=False)
class Coat:
    """A sheet's picture. Vertex (i, j) of an (r, c) grid lies at ((j + ½) / c, (i + ½) / r)."""

    colours: Pixels  # (height, width, 3)
    opacity: Pixels  # (height, width), before it is cut at ALPHA_CUTOFF
    on_skin: Pixels | None = None  # the opacity of its roots, if they reach further


@dataclass(frozen=True, eq=False)
class Sheet:
    places: Floats  # (rows, columns, 3), in reading order as it is seen from outside
    normals: Floats  # (rows, columns, 3)
    coat: Coat  # sheets may share one
    part: str = "Hair"
    fine: bool = False  # only for high detail
    reversed: bool = False  # `places` are in reading order as it is seen from inside

    @classmethod
    def of(cls, places: Floats, coat: Coat, part: str = "Hair") -> "Sheet":
        return cls(places, grid_normals(places), coat, part)


def grid_normals(places: Floats) -> Floats:
    """(rows, columns, 3), carried into any row that has shrunk to a point."""
    normals = np.cross(np.gradient(places, axis=0), np.gradient(places, axis=1))
    if np.allclose(places[:, 0], places[:, -1]):
        normals[:, 0] = normals[:, -1] = normals[:, 0] + normals[:, -1]
    for end, inner in ((0, 1), (-1, -2)):
        if np.ptp(places[end], axis=0).max() < 1e-5:
            normals[end] = normals[inner].mean(axis=0)
    return unit(normals + np.array([0, 1e-12, 0]))


def assemble(sheets: Sequence[Sheet], detail: Detail, roughness: float) -> dict[str, Mesh]:
    """A mesh for each part, within the budget of triangles, all of one material."""
    sheets = [sheet for sheet in sheets if detail == "high" or not sheet.fine]
    colours, opacity, corners = _packed(list({id(s.coat): s.coat for s in sheets}.values()))
    for stride in _STRIDES[detail]:
        grids = [_thinned(sheet, stride) for sheet in sheets]
        if sum(len(triangles) for _, triangles in grids) <= _MOST_TRIANGLES[detail]:
            break
    size = np.array(opacity.shape[::-1])
    if detail == "low":
        colours, opacity = (
            cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            for picture in (colours, opacity)
        )
    alpha = cv2.threshold(opacity, ALPHA_CUTOFF - 1, 255, cv2.THRESH_BINARY)[1]
    material = Material("Hair", colours, roughness=roughness, double_sided=True, alpha=alpha)

    parts: dict[str, list[tuple[Floats, Floats, Floats, Ints]]] = {}
    for sheet, (vertices, triangles) in zip(sheets, grids, strict=True):
        rows, columns = np.divmod(vertices, sheet.places.shape[1])
        cell = np.divide(sheet.coat.opacity.shape, sheet.places.shape[:2])[::-1]
        uvs = (corners[id(sheet.coat)] + (np.column_stack([columns, rows]) + 0.5) * cell) / size
        normals = sheet.normals[rows, columns]
        places = sheet.places[rows, columns] + normals * _LOW_LIFT_M * (stride[1] > 1)
        pieces = parts.setdefault(sheet.part, [])
        pieces.append((places, normals, uvs, triangles + sum(len(piece[0]) for piece in pieces)))
    meshes = {}
    for name, pieces in parts.items():
        places, normals, uvs, triangles = (
            np.vstack(column) for column in zip(*pieces, strict=True)
        )
        if len(triangles):
            meshes[name] = Mesh(places, triangles, material, uvs, normals)
    return meshes


def _thinned(sheet: Sheet, stride: tuple[int, int]) -> tuple[Ints, Ints]:
    """The grid's vertices that are used, and triangles over them where anything is opaque."""
    shape, opacity = sheet.places.shape[:2], sheet.coat.opacity
    kept = [np.unique([*range(0, n, step), n - 1]) for n, step in zip(shape, stride, strict=True)]
    y, x = (
        ((lines + 0.5) * texels / n).astype(int)
        for lines, texels, n in zip(kept, opacity.shape, shape, strict=True)
    )
    sums = cv2.integral((opacity >= ALPHA_CUTOFF).view(np.uint8))[np.ix_(y, x)]
    shown = np.repeat(np.diff(np.diff(sums, axis=0), axis=1).ravel() > 0, 2)
    triangles = (kept[0][:, None] * shape[1] + kept[1]).ravel()[
        grid_triangles(len(y), len(x))[shown]
    ]
    a, b, c = np.moveaxis(sheet.places.reshape(-1, 3)[triangles], 1, 0)
    triangles = triangles[np.linalg.norm(np.cross(b - a, c - a), axis=1) > 1e-9]
    vertices, triangles = np.unique(triangles, return_inverse=True)
    return vertices, triangles.reshape(-1, 3)[:, :: -1 if sheet.reversed else 1]


def _packed(coats: list[Coat]) -> tuple[Pixels, Pixels, dict[int, tuple[int, int]]]:
    """The coats on shelves in one picture, and the left and top of each by its `id`."""
    width = max(_WIDTH, *(coat.opacity.shape[1] for coat in coats))
    used = {
        id(c): (np.flatnonzero(c.opacity.any(axis=1)).max(initial=0) // CELL + 5) * CELL
        for c in coats
    }
    corners, left, top, bottom = {}, 0, 0, 0
    for coat in coats:
        rows, columns = coat.opacity[: used[id(coat)]].shape
        if left + columns > width:
            left, top = 0, bottom
        corners[id(coat)] = left, top
        left, bottom = left + columns, max(bottom, top + rows)
    colours, opacity = np.zeros((bottom, width, 3), np.uint8), np.zeros((bottom, width), np.uint8)
    for coat in coats:
        (left, top), (rows, columns) = corners[id(coat)], coat.opacity[: used[id(coat)]].shape
        colours[top : top + rows, left : left + columns] = coat.colours[:rows]
        opacity[top : top + rows, left : left + columns] = coat.opacity[:rows]
    return colours, opacity, corners
