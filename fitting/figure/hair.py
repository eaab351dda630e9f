"""Putting hair, headwear and a beard on a dressed model: clear of its clothes, and skinned."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import dot, smoothstep, unit
from fitting.figure.eyes import rigid
from fitting.figure.model import Bones, Deltas, Model, Morph, Surface, Swing
from fitting.figure.springs import skinned_to_chains, with_chain
from fitting.geometry.mesh import vertex_normals
from fitting.options import Detail
from fitting.parts.appearance import Appearance
from fitting.render.mesh import Mesh
from fitting.render.raster import rasterise
from fitting.render.scene import sample

_OFF_CLOTHES_M, _OFF_HELMET_M = 0.007, 0.008
_CHEST_CELL_M, _CHEST_CELLS = 0.008, 64
_MOST_PUSH_M = 0.07
_SWINGS_BELOW_M = -0.11  # the eyes: hair that ends above this is too short to swing
_CHAIN_JOINTS = 4
_SECTORS = {
    "Front": (0, 0, 30),
    "Left": (1, 30, 125),
    "Right": (-1, 30, 125),
    "Back": (0, 125, 181),
}
_HAIR = Swing(stiffness=1.1, drag=0.45, gravity=0.12, radius_m=0.012, avoids=("head", "shoulders"))
_CLOTH = replace(_HAIR, stiffness=2.0, drag=0.6)
_LEAST_MOVE_M = 0.0015  # of a beard, by a morph


def wear_hair(model: Model, appearance: Appearance, detail: Detail) -> Model:
    """The beard joins the "Head" part, whose morphs it follows; the rest becomes "Hair"."""
    parts, bones = dict(model.parts), model.bones
    worn = {name: _single_precision(mesh) for name, mesh in appearance.attachments.items()}
    helmet = parts.get("Helmet")
    if helmet and detail == "low":
        return model  # the visor has the last material, and the scalp is painted to match
    for name, mesh in worn.items():
        mesh = _inside(helmet, mesh, model) if helmet else _clear_of(parts["Body"], mesh, bones)
        surface = rigid(mesh, bones.names.index("Head"), {})
        if name == "Beard":
            parts["Head"] += (replace(surface, morphs=_following(parts["Head"][0], mesh)),)
            continue
        if appearance.scarf:
            surface = _on_shoulders(surface, model)
        if not helmet:
            surface, bones = _swinging(surface, replace(model, bones=bones), appearance.scarf)
        parts[name] = (surface,)
    return replace(model, parts=parts, bones=bones)


def _single_precision(mesh: Mesh) -> Mesh:
    if mesh.normals is None:
        mesh = replace(mesh, normals=vertex_normals(mesh.positions, mesh.triangles))
    positions, uvs, normals = (
        np.asarray(v, np.float32) for v in (mesh.positions, mesh.uvs, mesh.normals)
    )
    return replace(mesh, positions=positions, uvs=uvs, normals=normals)


def _inside(helmet: tuple[Surface, ...], mesh: Mesh, model: Model) -> Mesh:
    """Pressed in towards the middle of the head wherever it would touch the helmet."""
    centre = (model.between_eyes + model.bones.joint("Head")) / 2
    wall, spokes = np.vstack([s.mesh.positions for s in helmet]) - centre, mesh.positions - centre
    room = np.linalg.norm(wall, axis=1)[KDTree(unit(wall)).query(unit(spokes), 8)[1]].min(axis=1)
    share = np.minimum((room - _OFF_HELMET_M) / np.linalg.norm(spokes, axis=1), 1)
    return replace(mesh, positions=(centre + spokes * share[:, None]).astype(np.float32))


def _clear_of(body: tuple[Surface, ...], mesh: Mesh, bones: Bones) -> Mesh:
    """Moved forward off the chest, and backward off the back. Between, it meets the shoulders."""
    neck, positions = bones.joint("Neck"), mesh.positions.copy()
    corner = neck[:2] - np.array([0.5, 0.8]) * _CHEST_CELL_M * _CHEST_CELLS
    cells, size = (positions[:, :2] - corner) / _CHEST_CELL_M, (_CHEST_CELLS, _CHEST_CELLS)
    ahead = unit((positions - neck - [0, 0, 0.015])[:, ::2])[:, 1]
    for sign in (1, -1):
        reach = np.full(size, -1, np.float32)
        for cloth in (surface.mesh for surface in body):
            screen = (cloth.positions[:, :2] - corner) / _CHEST_CELL_M
            near = cloth.triangles[screen[cloth.triangles[:, 0], 1] > -4]
            depth = rasterise(
                screen, -sign * cloth.positions[:, 2], near, size, perspective=False
            ).depth
            reach = np.maximum(reach, -depth)
        push = sample(cv2.dilate(reach, None), cells) + _OFF_CLOTHES_M - sign * positions[:, 2]
        positions[:, 2] += sign * push.clip(0, _MOST_PUSH_M) * smoothstep(0.1, 0.45, sign * ahead)
    return replace(mesh, positions=positions)


def _on_shoulders(surface: Surface, model: Model) -> Surface:
    """A scarf turns with the head, stays with the chest, and twists between them."""
    drop = model.between_eyes[1] - surface.mesh.positions[:, 1]
    drop -= 0.04 * smoothstep(-0.1, -0.02, surface.mesh.positions[:, 2] - model.between_eyes[2])
    head, chest = smoothstep(0.12, 0.07, drop), smoothstep(0.11, 0.16, drop)
    weights = np.column_stack([head, (1 - head - chest).clip(0), chest, np.zeros_like(head)])
    bones = np.array([*map(model.bones.names.index, ("Head", "Neck", "Spine2")), 0], np.uint8)
    return replace(surface, bones=bones * (weights > 0), weights=weights.astype(np.float32))


def _swinging(surface: Surface, model: Model, scarf: bool) -> tuple[Surface, Bones]:
    """With a chain down each side that hangs free."""
    bones, positions = model.bones, surface.mesh.positions
    x, _, z = (positions - bones.joint("Head")).T
    heights, around = positions[:, 1] - model.between_eyes[1], np.degrees(np.arctan2(abs(x), z))
    root_m = -0.17 if scarf else -0.02
    off_skin = KDTree(model.parts["Head"][0].mesh.positions).query(positions)[0]
    freedom = smoothstep(root_m, root_m - 0.08, heights) * smoothstep(0.01, 0.025, off_skin)
    chains = []
    for name, (side, start, end) in _SECTORS.items():
        mine = (x * side >= 0) & (around >= start) & (around < end) & (freedom > 0)
        low = mine & (heights < min(_SWINGS_BELOW_M, root_m - 0.04))
        if low.sum() < 8 or (name == "Front" and not scarf):
            continue
        levels = np.linspace(root_m, heights[mine].min(), _CHAIN_JOINTS)
        nearness = 1 / (abs(heights[mine] - levels[:, None]) + 0.01) ** 4
        joints = nearness @ positions[mine] / nearness.sum(axis=1, keepdims=True)
        joints[:, 1] = levels + model.between_eyes[1]
        chains.append(("Scarf" if scarf else "Hair") + name)
        bones = with_chain(
            bones, chains[-1], "Spine2" if scarf else "Head", joints, _CLOTH if scarf else _HAIR
        )
    return skinned_to_chains(surface, bones, chains, freedom) if chains else surface, bones


def _following(skin: Surface, mesh: Mesh) -> dict[str, Morph]:
    """The skin's morphs, each vertex moving as the face nearest to it does."""
    # A beard hangs from the jaw, though the throat is nearer to its tip.
    jaw = skin.morphs["jawOpen"].positions
    lengths = np.linalg.norm(jaw.values, axis=1)
    carried = skin.mesh.positions[jaw.vertices[lengths > 0.5 * lengths.max()]]
    anchors = np.maximum(mesh.positions, [-np.inf, np.percentile(carried[:, 1], 10), -np.inf])
    gaps, near = KDTree(skin.mesh.positions).query(anchors, 4)
    shares = unit(1 / (gaps + 0.002)) ** 2
    still = Deltas(np.zeros(0, np.uint16), np.zeros((0, 3), np.float32))
    morphs = {}
    for name, morph in skin.morphs.items():
        dense = np.zeros_like(skin.mesh.positions)
        dense[morph.positions.vertices] = morph.positions.values
        offsets = np.einsum("nk,nkc->nc", shares, dense[near]).astype(np.float32)
        moved = np.flatnonzero(dot(offsets, offsets) > _LEAST_MOVE_M**2).astype(np.uint16)
        if len(moved):
            morphs[name] = Morph(Deltas(moved, offsets[moved]), still)
    return morphs
