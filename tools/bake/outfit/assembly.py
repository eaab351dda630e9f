"""From the pieces of a look to the arrays of a pattern, at one level of detail."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import simplejpeg
from scipy import sparse
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, Pixels, unit
from fitting.figure.face.mouth import inside_lower_lip
from fitting.figure.pattern import Panel, rig_digest
from fitting.geometry.mesh import vertex_normals
from fitting.options import Detail
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from tools.bake.outfit import atlas, binding
from tools.bake.outfit.atlas import Cutting, Layout
from tools.bake.outfit.head import skin_panel
from tools.bake.outfit.piece import Piece, joint
from tools.bake.outfit.shell import MIRROR, Shell, simplify

_CREASE_DEGREES = 48


@dataclass(frozen=True, eq=False)
class _Block:
    """Some of a pattern's nodes, and the triangles over them."""

    name: str  # of the panel that it is part of
    panel: Panel
    places: Floats
    normals: Floats
    binding: sparse.csr_array
    weights: Floats  # (n, bones)
    on_helmet: Floats


def assemble(pieces: Sequence[Piece], detail: Detail) -> dict[str, Any]:
    cuttings = [_cut(piece, detail) for piece in pieces if piece.triangles[detail]]
    layouts = atlas.lay_out(cuttings)
    bare_neck = not any(piece.on_helmet for piece in pieces)
    has_shirt = any(
        piece.shell.points[:, 1].max() > joint("LeftArm")[1] + 0.05 and piece.panel == "body"
        for piece in pieces
    )
    skin = skin_panel(detail, bare_neck=bare_neck, below_collar=has_shirt)
    blocks = [_skin(skin), *map(_both_halves, cuttings, layouts)]
    starts = np.cumsum([0] + [len(block.places) for block in blocks[:-1]])
    placed = list(zip(blocks, starts, strict=True))

    rig = load_rig()
    rest = np.vstack([block.places for block in blocks])
    triangles = np.vstack([at + block.panel.nodes[block.panel.triangles] for block, at in placed])
    bound = binding.as_stored(sparse.vstack([block.binding for block in blocks], "csr"))
    bones, weights = binding.strongest(np.vstack([block.weights for block in blocks]))
    normals = np.vstack([block.normals for block in blocks])
    # Rigid cases do not stretch with the suit, so their shadows would slide out from under them.
    casting = [True, *(cutting.piece.mount is None for cutting in cuttings)]
    casts = np.repeat(casting, [len(block.panel.triangles) for block in blocks])
    undyed, dyes = atlas.paint(cuttings, layouts, Shell(rest, triangles[casts]))
    arrays: dict[str, Any] = stored_matrix("binding", bound) | {
        "offsets": rest - bound @ binding.anchors(rig.points) / bound.sum(axis=1)[:, None],
        "rest": rest,
        "on_floor": binding.on_floor(rest),
        "on_helmet": np.concatenate([block.on_helmet for block in blocks]),
        "normal_offsets": (normals - vertex_normals(rest, triangles)).round(2).astype(np.float16),
        "triangles": triangles,
        "bones": bones,
        "weights": weights,
        "panel_names": np.array(list(dict.fromkeys(block.name for block in blocks))),
        "undyed": _jpeg(undyed),
        "dyes": _jpeg(dyes),
        "rig_digest": np.array(rig_digest(rig)),
    }
    for name in arrays["panel_names"]:
        panels = [(block.panel, at) for block, at in placed if block.name == name]
        firsts = np.cumsum([0] + [len(panel.nodes) for panel, _ in panels[:-1]])
        arrays[f"{name}/nodes"] = np.concatenate([panel.nodes + at for panel, at in panels])
        arrays[f"{name}/uvs"] = np.vstack([panel.uvs for panel, _ in panels])
        arrays[f"{name}/triangles"] = np.vstack(
            [panel.triangles + first for (panel, _), first in zip(panels, firsts, strict=True)]
        )
    narrower: dict[np.dtype, type] = {np.dtype(float): np.float32, np.dtype(int): np.int32}
    return {
        key: array.astype(narrower.get(array.dtype, array.dtype)) for key, array in arrays.items()
    }


def stored_matrix(name: str, matrix: sparse.csr_array) -> dict[str, Any]:
    return {
        f"{name}/shares": matrix.data.astype(np.float16),
        f"{name}/columns": matrix.indices.astype(np.uint16),
        f"{name}/starts": matrix.indptr.astype(np.int32),
        f"{name}/shape": np.array(matrix.shape),
    }


def _jpeg(pixels: Pixels) -> Ints:
    return np.frombuffer(simplejpeg.encode_jpeg(pixels, 93, "RGB", "444"), np.uint8)


def _cut(piece: Piece, detail: Detail) -> Cutting:
    """Decimated, but least where it is creased or where it will bend."""
    shell = piece.shell if piece.follows else piece.shell.creased(_CREASE_DEGREES)
    normals = shell.normals
    on_midline = abs(shell.points[:, 0]) < 1e-5
    normals[on_midline, 0] = 0
    normals = unit(normals)
    weights = binding.bind(piece, shell.points)[1]
    bending = weights[:, np.argsort(-weights.std(axis=0))[:20]]
    size = np.ptp(shell.points, axis=0).max()
    attributes = np.hstack([0.004 * normals, (0.03 if size > 0.4 else 0.012) * bending]) / size
    locked = np.arange(len(normals)) == shell.points[:, 1].argmin()  # soles stay on the floor
    if piece.follows == ("mouth",):  # it must stay joined to the lips
        anatomy = load_anatomy()
        kept = anatomy.points[np.append(anatomy.mouth.rings[0], inside_lower_lip())]
        locked = KDTree(kept).query(shell.points)[0] < 2e-4
    triangles = simplify(shell.points, shell.triangles, piece.triangles[detail], attributes, locked)
    used, corners = np.unique(triangles, return_inverse=True)
    return Cutting(piece, Shell(shell.points[used], corners.reshape(-1, 3)), normals[used])


def _both_halves(cutting: Cutting, layout: Layout) -> _Block:
    piece, left = cutting.piece, cutting.shell.points
    apart = abs(left[:, 0]) >= 1e-5
    twins = np.where(apart, len(left) + np.cumsum(apart) - 1, np.arange(len(left)))
    places = np.vstack([left, left[apart] * MIRROR])
    panel = Panel(
        np.concatenate([layout.points, twins[layout.points]]),
        np.vstack([layout.uvs, layout.uvs]),
        np.vstack([layout.triangles, layout.triangles[:, ::-1] + len(layout.points)]),
    )
    normals = np.vstack([cutting.normals, cutting.normals[apart] * MIRROR])
    on_helmet = piece.on_helmet(places) if piece.on_helmet else np.zeros(len(places))
    bound, weights = binding.bind(piece, places)
    return _Block(piece.panel, panel, places, normals, bound, weights, on_helmet)


def _skin(panel: Panel) -> _Block:
    rig, full = load_rig(), skin_panel("high")
    points, nodes = np.unique(panel.nodes, return_inverse=True)
    return _Block(
        "skin",
        Panel(nodes, panel.uvs, panel.triangles),
        rig.points[points].astype(float),
        vertex_normals(rig.points, full.nodes[full.triangles])[points],
        binding.to_points(points),
        binding.bone_weights()[points],
        np.zeros(len(points)),
    )
