"""Laying the pieces of an outfit out in one texture, and painting it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import xatlas
from scipy.ndimage import distance_transform_edt
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints, Pixels, smoothstep, unit
from fitting.figure.pattern import DYE_RANGE
from fitting.render.raster import rasterise, rasterise_uv
from tools.bake.outfit.piece import Piece
from tools.bake.outfit.shell import Shell

SIZE = 1024
_PADDING = 4  # texels around each chart
_SKY_LIGHTS = 48
_SHADOW_PX, _SHADOW_SPAN_M = 640, 2.0


@dataclass(frozen=True, eq=False)
class Cutting:
    """A piece as decimated, with the normals that it had before."""

    piece: Piece
    shell: Shell
    normals: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    points: Ints  # (v,) each vertex's point of the shell
    triangles: Ints
    uvs: Floats


def lay_out(cuttings: Sequence[Cutting]) -> list[Layout]:
    atlas = xatlas.Atlas()
    for cutting in cuttings:
        places = 100 * cutting.piece.sharpness * cutting.shell.points  # it ignores tiny triangles
        atlas.add_mesh(places.astype(np.float32), cutting.shell.triangles.astype(np.uint32))
    charts, packing = xatlas.ChartOptions(), xatlas.PackOptions()
    charts.max_cost, charts.normal_deviation_weight, charts.max_iterations = 6, 1, 2
    packing.resolution, packing.padding, packing.bruteForce = SIZE, _PADDING, False
    atlas.generate(charts, packing)
    meshes = (atlas[index] for index in range(len(cuttings)))
    return [Layout(points.astype(int), faces.astype(int), uvs) for points, faces, uvs in meshes]


def paint(
    cuttings: Sequence[Cutting], layouts: Sequence[Layout], whole: Shell
) -> tuple[Pixels, Pixels]:
    """The undyed texture and its dyes, shaded by the `whole` avatar under an open sky."""
    picture, covered = np.zeros((SIZE * SIZE, 5)), np.zeros(SIZE * SIZE, bool)
    sky = _Sky(whole)
    for cutting, layout in zip(cuttings, layouts, strict=True):
        raster = rasterise_uv(layout.uvs, layout.triangles, (SIZE, SIZE))
        places = raster.interpolate(cutting.shell.points[layout.points]).astype(float)
        normals = unit(raster.interpolate(cutting.normals[layout.points]))
        colours = cutting.piece.paint(places, normals)
        if cutting.piece.shadowed:
            share = raster.image(sky.openness(places, normals))
            blurred, weight = (
                cv2.GaussianBlur(layer, (0, 0), 1.5).ravel()[raster.pixels]
                for layer in (share, raster.mask.astype(np.float32))
            )
            colours = colours * (0.5 + 0.5 * smoothstep(-0.1, 1.0, blurred / weight))[:, None]
        picture[raster.pixels], covered[raster.pixels] = colours, True
    nearest = distance_transform_edt(~covered.reshape(SIZE, SIZE), return_indices=True)[1]
    picture = picture.reshape(SIZE, SIZE, 5)[tuple(nearest)]
    dyes = np.dstack([picture[..., 3:] / DYE_RANGE, np.zeros((SIZE, SIZE))])
    undyed, dyes = (
        (255 * layer.clip(0, 1)).round().astype(np.uint8) for layer in (picture[..., :3], dyes)
    )
    return undyed, dyes


class _Sky:
    """Shadow maps from directions spread evenly over the sphere."""

    def __init__(self, occluder: Shell) -> None:
        heights = 1 - (2 * np.arange(_SKY_LIGHTS) + 1) / _SKY_LIGHTS
        turns = np.arange(_SKY_LIGHTS) * np.pi * (3 - np.sqrt(5))
        views = Rotation.from_euler("YX", np.column_stack([turns, np.arcsin(heights)]))
        self._views = views.as_matrix().astype(np.float32)
        self._depths = []
        for view in self._views:
            screen, depths = self._project(occluder.points, view)
            raster = rasterise(
                screen, depths, occluder.triangles, (_SHADOW_PX,) * 2, perspective=False
            )
            self._depths.append(raster.depth)

    def openness(self, places: Floats, normals: Floats) -> Floats:
        """From 0 to 1. Only what is near casts shade, since limbs will not stay in the T-pose."""
        lifted = (places + 0.003 * normals).astype(np.float32)
        lit, total = np.zeros((2, len(places)), np.float32)
        for view, nearest in zip(self._views, self._depths, strict=True):
            strength = (normals @ view[:, 2] - 0.15).clip(0) * (1.3 + view[1, 2])
            screen, depths = self._project(lifted, view)
            x, y = screen.round().astype(int).clip(0, _SHADOW_PX - 1).T
            behind = depths - nearest[y, x]
            lit += strength * np.where(behind > 0.004, 0.6 * smoothstep(0.15, 0.5, behind), 1)
            total += strength
        return lit / total

    @staticmethod
    def _project(places: Floats, view: Floats) -> tuple[Floats, Floats]:
        local = (places - np.array([0, 0.85, 0], np.float32)) @ view
        return (local[:, :2] / _SHADOW_SPAN_M + 0.5) * _SHADOW_PX, -local[:, 2]
