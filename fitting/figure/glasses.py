"""Glasses as meshes that follow the head bone alone, so that no expression bends them.

The frames borrow the eyes' glossy material, and take their colour from a corner of its texture
that no eyeball uses. Lenses get a material of their own only where the budget has room for one.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats, unit
from fitting.figure.eyes import rigid
from fitting.figure.model import Bones, Surface
from fitting.geometry.mesh import grid_triangles, vertex_normals
from fitting.options import Detail
from fitting.parts.eyewear.eyewear import Eyewear
from fitting.render.colour import LUMA, to_pixels
from fitting.render.mesh import Material, Mesh
from fitting.vision.spectacles.frames import Bar

Parts = Mapping[str, tuple[Surface, ...]]

_MOST_MATERIALS = {"high": 5, "low": 4}
_STEPS_AND_CORNERS = {"high": (44, 4), "low": (16, 3)}  # along a rim, and round any bar
_SWATCH = 1 / 8  # of the texture's side
_FRAME_UV, _LENS_UV = (_SWATCH / 2, _SWATCH / 2), (1 - _SWATCH / 2, _SWATCH / 2)
_THICKNESS_M = (0.0012, 0.0036)  # from front to back
_LENS_BULGE_M = 0.002
_LENS_LEAN = np.array([0, -0.35, 0], np.float32)
_CLEAR_LENS = Material("Lenses", colour=(225, 235, 240), roughness=0.05, opacity=0.05)


def wear_glasses(parts: Parts, eyewear: Eyewear | None, bones: Bones, detail: Detail) -> Parts:
    """A model's other `parts`, and "Glasses"."""
    if eyewear is None:
        return parts
    materials = {s.mesh.material.name: s.mesh.material for part in parts.values() for s in part}
    lens = _CLEAR_LENS if eyewear.tint is None else _tinted(eyewear.tint)
    eyes = _with_swatches(materials["Eyes"], eyewear.colour, np.array(lens.colour))
    steps, corners = _STEPS_AND_CORNERS[detail]
    rims = [_resampled(rim, steps) for rim in eyewear.rims]
    bars = eyewear.bars if detail == "high" else [_coarse(bar) for bar in eyewear.bars]
    tubes = [_tube(rim, corners, closed=True) for rim in rims] + [_tube(b, corners) for b in bars]
    meshes = [_joined(tubes, eyes, _FRAME_UV)]
    if len(materials) < _MOST_MATERIALS[detail] and (detail == "high" or eyewear.tint is not None):
        meshes.append(_lenses(rims, lens))
    elif lens.opacity > 0.7:
        meshes.append(_lenses(rims, eyes))

    def with_new_eyes(surface: Surface) -> Surface:
        if surface.mesh.material is not materials["Eyes"]:
            return surface
        return replace(surface, mesh=replace(surface.mesh, material=eyes))

    origin = np.float32(bones.joint("LeftEye") + bones.joint("RightEye")) / 2
    placed = (replace(mesh, positions=mesh.positions + origin) for mesh in meshes)
    glasses = tuple(rigid(mesh, bones.names.index("Head"), {}) for mesh in placed)
    return {name: tuple(map(with_new_eyes, part)) for name, part in parts.items()} | {
        "Glasses": glasses
    }


def _tinted(tint: Floats) -> Material:
    """Blending cannot multiply, so a lens is a dark veil with a cast of its own hue."""
    red, green, blue = (70 * (tint - tint.min()) / tint.max() + 12).tolist()
    opacity = min(1 - float(tint @ LUMA), 0.97)
    return replace(_CLEAR_LENS, colour=(red, green, blue), opacity=round(opacity, 2))


def _with_swatches(eyes: Material, frame: Floats, lens: Floats) -> Material:
    assert eyes.texture is not None
    texture, side = eyes.texture.copy(), round(len(eyes.texture) * _SWATCH)
    texture[:side, :side], texture[:side, -side:] = to_pixels(frame), to_pixels(lens)
    return replace(eyes, texture=texture)


def _resampled(rim: Bar, steps: int) -> Bar:
    """With its points closest together where it turns most."""
    along = unit(np.roll(rim.points, -1, axis=0) - rim.points)
    turns = np.linalg.norm(along - np.roll(along, 1, axis=0), axis=1)
    effort = turns + 0.3 * turns.mean()
    reached, wanted = np.cumsum(effort) - effort / 2, np.arange(steps) * effort.sum() / steps
    columns = (*rim.points.T, rim.widths)
    *axes, widths = (np.interp(wanted, reached, v, period=effort.sum()) for v in columns)
    return Bar(np.column_stack(axes), widths)


def _coarse(bar: Bar) -> Bar:
    kept = np.unique([0, 1, len(bar.points) // 2, len(bar.points) - 3, len(bar.points) - 1])
    return Bar(bar.points[kept], bar.widths[kept])


def _tube(bar: Bar, corners: int, *, closed: bool = False) -> Mesh:
    """A rim is as wide as it was seen across the face, and any other bar as tall."""
    count = len(bar.points)
    ends = np.pad(bar.points, ((1, 1), (0, 0)), "wrap" if closed else "edge")
    along = unit(unit(ends[2:] - bar.points) + unit(bar.points - ends[:-2]))
    across = unit(np.cross(along, [0, 0, 1] if closed else np.cross([0, 1, 0], along)))
    turns = (np.arange(corners)[:, None] + 0.5) * 2 * np.pi / corners
    section = np.cos(turns) / np.ptp(np.cos(turns)), np.sin(turns) / np.ptp(np.sin(turns))
    depths = (bar.widths * (0.8 if closed else 0.6)).clip(*_THICKNESS_M)
    axes = across * bar.widths[:, None], np.cross(along, across) * depths[:, None]
    rings = bar.points[:, None] + section[0] * axes[0][:, None] + section[1] * axes[1][:, None]
    row, column = np.divmod(grid_triangles(count + closed, corners + 1), corners + 1)
    return Mesh(rings.reshape(-1, 3), (row % count * corners + column % corners)[:, ::-1])


def _lenses(rims: list[Bar], material: Material) -> Mesh:
    """They are shaded as if they leant down, so that a light ahead does not glare over an eye."""
    mesh = _joined([_lens(rim) for rim in rims], material, _LENS_UV)
    return replace(mesh, normals=unit(np.asarray(mesh.normals) + _LENS_LEAN))


def _lens(rim: Bar) -> Mesh:
    count = len(rim.points)
    apex = rim.points.mean(axis=0) + np.array([0, 0, _LENS_BULGE_M])
    fan = np.column_stack([np.full(count, count), np.arange(count), (np.arange(count) + 1) % count])
    return Mesh(np.vstack([rim.points, apex]), fan if apex[0] > 0 else fan[:, ::-1])


def _joined(meshes: list[Mesh], material: Material, uv: tuple[float, float]) -> Mesh:
    starts = np.cumsum([0] + [len(mesh.positions) for mesh in meshes])
    positions = np.concatenate([mesh.positions for mesh in meshes], dtype=np.float32)
    triangles = np.concatenate([m.triangles + at for m, at in zip(meshes, starts, strict=False)])
    uvs = np.tile(np.array(uv, np.float32), (len(positions), 1))
    return Mesh(positions, triangles, material, uvs, vertex_normals(positions, triangles))
