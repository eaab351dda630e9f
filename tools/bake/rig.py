"""The rig and its targets, from MakeHuman's base mesh."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from boothkit.arrays import Floats, Ints, Mask, smoothstep
from fitting.assets import FOLDER
from fitting.geometry.mesh import adjacency, boundary_loops, sides
from fitting.rig.template import Part
from tools.bake.body_targets import (
    ANCESTRIES,
    average_adult,
    body_targets,
    macro_targets,
)
from tools.bake.head_layout import unwrap
from tools.bake.makehuman import MakeHuman
from tools.bake.skeleton import Bones, Poser, read_bones

_HELPERS = {
    "tongue": ["tongue"],
    "upper_teeth": ["upper-teeth"],
    "lower_teeth": ["lower-teeth"],
    "eyes": ["l-eye", "r-eye"],
    "lower_lashes": ["l-eyelashes-1", "r-eyelashes-1"],
    "upper_lashes": ["l-eyelashes-2", "r-eyelashes-2"],
    "tights": ["tights"],
}
_BELOW_THE_NECK = ("body", "hands", "feet", "tights")
_HEAD_JOINTS = ("Head", "HeadTop_End", "LeftEye", "RightEye")
_FACE_FOLDERS = "head forehead eyebrows eyes nose mouth ears chin cheek neck asym".split()  # noqa: SIM905
_PAINTED_REGIONS = ("face", "lips", "ears", "eyelids", "fingernails")


def bake(source: MakeHuman) -> None:
    mesh, bones = source.mesh, read_bones(source)
    vertices = mesh.vertices + average_adult(source)
    vertices = (vertices + vertices[source.mirror] * [-1, 1, 1]) / 2
    regions = {name: source.painted_region(name) for name in _PAINTED_REGIONS}
    parts = _parts(source, vertices, regions)

    kept = np.unique(np.concatenate([part.points for part in parts.values()]))
    renumber = np.full(len(vertices), -1)
    renumber[kept] = np.arange(len(kept))
    joints = len(kept) + np.arange(len(bones.names))
    gather = _gather(kept, bones, len(vertices))
    influence, weights = _influences(bones, kept, parts)
    pose = Poser(source, bones)
    rows = np.concatenate([kept, len(vertices) + np.arange(len(joints))])
    points = pose(vertices)[rows]
    above = [renumber[part.points] for name, part in parts.items() if name not in _BELOW_THE_NECK]
    above.append(joints[[bones.names.index(name) for name in _HEAD_JOINTS]])
    head_points = np.unique(np.concatenate(above))

    arrays: dict[str, Any] = {
        "points": points.astype(np.float32),
        "part_names": list(parts),
        "bone_names": bones.names,
        "parents": bones.parents,
        "joints": joints,
        "bones": influence.astype(np.uint8),
        "weights": weights.astype(np.float32),
        "mirror": np.concatenate([renumber[source.mirror[kept]], joints[bones.twins]]),
        "region_names": list(regions),
        "regions": np.array([gather @ values for values in regions.values()], np.float32),
        "head_points": head_points,
    }
    for name, part in parts.items():
        arrays[f"parts/{name}/quads"] = renumber[part.quads].astype(np.int32)
        arrays[f"parts/{name}/uvs"] = part.uvs.astype(np.float32)
        arrays[f"parts/{name}/uv_quads"] = part.uv_quads.astype(np.int32)
    np.savez_compressed(FOLDER / "rig.npz", **arrays)

    shapes = body_targets(source, pose, vertices)
    _save_targets("body", {name: t[rows] for name, t in shapes.items()}, np.arange(len(points)))
    for kind, targets in (
        ("face", _face_targets(source, parts["head"].points)),
        ("units", source.face_units()),
    ):
        on_head = {name: gather[head_points] @ t for name, t in targets.items()}
        _save_targets(kind, on_head, head_points)


def _parts(source: MakeHuman, vertices: Floats, regions: dict[str, Floats]) -> dict[str, Part]:
    mesh = source.mesh
    # Start each quad on its shorter diagonal: triangles then mirror from left to right.
    a, b, c, d = (vertices[mesh.quads[:, corner]] for corner in range(4))
    roll = np.linalg.norm(a - c, axis=1) > np.linalg.norm(b - d, axis=1)
    quads, uv_quads = (
        np.where(roll[:, None], np.roll(faces, -1, axis=1), faces)
        for faces in (mesh.quads, mesh.uv_quads)
    )
    skin = mesh.groups == "body"
    island = connected_components(adjacency(uv_quads, len(mesh.uvs)))[1][uv_quads[:, 0]]

    def islands_nearest(*groups: str) -> Mask:
        centres = vertices[quads].mean(axis=1)
        labels = np.unique(island[skin])
        middles = np.array([centres[island == label].mean(axis=0) for label in labels])
        places = [vertices[mesh.group_vertices(group)].mean(axis=0) for group in groups]
        return np.isin(island, [labels[((middles - p) ** 2).sum(axis=1).argmin()] for p in places])

    sockets = islands_nearest("joint-l-eye", "joint-r-eye")
    mouth = islands_nearest("helper-tongue")
    hands = islands_nearest("joint-l-hand", "joint-r-hand")
    feet = islands_nearest("joint-l-ankle", "joint-r-ankle")
    neck_height = vertices[mesh.group_vertices("joint-neck"), 1].mean()
    above = np.zeros_like(skin)
    above[skin] = _above_neck_loop(vertices, quads[skin], neck_height)

    hidden = np.unique(quads[sockets | mouth])
    density = 0.55 + 0.45 * smoothstep(0, 1, regions["face"])
    density[hidden] = 0.03
    head_uvs, head_uv_quads = unwrap(vertices, quads[above], density)

    def part(chosen: Mask) -> Part:
        uvs, corners = mesh.uvs, uv_quads[chosen]
        if (above & chosen).any():
            uvs, corners = head_uvs, head_uv_quads[chosen[above]]
        used, corners = np.unique(corners, return_inverse=True)
        return Part(quads[chosen], uvs[used], corners.reshape(-1, 4))

    chosen = {
        "head": above & ~sockets & ~mouth,
        "eye_sockets": sockets,
        "mouth": mouth,
        "body": skin & ~above & ~hands & ~feet,
        "hands": hands,
        "feet": feet,
    }
    for name, groups in _HELPERS.items():
        chosen[name] = np.isin(mesh.groups, [f"helper-{group}" for group in groups])
    return {name: part(mask) for name, mask in chosen.items()}


def _above_neck_loop(vertices: Floats, quads: Ints, neck_height: float) -> Mask:
    """The quads above the edge loop that circles the neck nearest to `neck_height`."""
    edges = np.unique(np.sort(sides(quads), axis=1), axis=0, return_inverse=True)[1].reshape(-1, 4)
    # Quads that share opposite sides form a band; some bands circle the neck.
    rungs = sparse.coo_array(
        (np.ones(edges[:, :2].size), (edges[:, :2].ravel(), edges[:, 2:].ravel())),
        shape=(edges.max() + 1,) * 2,
    )
    band_of = connected_components(rungs, directed=False)[1][edges[:, :2]]
    bands = [(band_of == band).any(axis=1) for band in np.unique(band_of)]

    def circles_neck(band: Mask) -> bool:
        low, high = (f(vertices[quads[band]], axis=(0, 1)) for f in (np.min, np.max))
        return low[0] < -0.03 < 0.03 < high[0] < 0.1 and high[1] - low[1] < 0.1

    collar = min(
        filter(circles_neck, bands),
        key=lambda band: abs(vertices[quads[band], 1].mean() - neck_height),
    )
    piece = connected_components(adjacency(quads[~collar], len(vertices)))[1]
    top = quads.ravel()[vertices[quads.ravel(), 1].argmax()]
    above = (piece[quads] == piece[top]).any(axis=1)
    assert len(boundary_loops(quads[above])) == 1
    return above


def _gather(kept: Ints, bones: Bones, count: int) -> sparse.csr_array:
    """(points, base vertices) operator: the vertices that are kept, then the joints."""
    joints = np.zeros((len(bones.names), count))
    for row, anchor in zip(joints, bones.anchors, strict=True):
        row[anchor] = 1 / len(anchor)
    return sparse.vstack([sparse.eye_array(count).tocsr()[kept], sparse.csr_array(joints)]).tocsr()


def _influences(bones: Bones, kept: Ints, parts: dict[str, Part]) -> tuple[Ints, Floats]:
    """The four strongest bones of each point, and their weights."""
    weights = bones.weights.copy()
    for name in _HELPERS.keys() - _BELOW_THE_NECK:
        weights[parts[name].points] = np.array(bones.names) == "Head"
    weights = np.vstack([weights[kept], np.eye(len(bones.names))])
    strongest = np.argsort(-weights, axis=1, kind="stable")[:, :4]
    weights = np.take_along_axis(weights, strongest, axis=1)
    return np.where(weights > 0, strongest, 0), weights / weights.sum(axis=1, keepdims=True)


def _face_targets(source: MakeHuman, head: Ints) -> dict[str, Floats]:
    targets = {
        name: source.target(f"{folder}/{name}")
        for folder in _FACE_FOLDERS
        for name in source.target_names(folder)
        if not name.startswith(("head-trans", "neck-trans", "measure-", "asymm-"))
    }
    whole = {name: t for name, t in macro_targets(source).items() if "height" not in name}
    average = average_adult(source)
    for number, ancestry in enumerate(ANCESTRIES, 1):
        ends = [source.target(f"macrodetails/{ancestry}-{b}-young") for b in ("female", "male")]
        whole[f"blend-{number}"] = np.mean(ends, axis=0) - average
    # Whole-body shapes also carry the head up and down, which is not part of its shape.
    return targets | {f"macro-{name}": t - t[head].mean(axis=0) for name, t in whole.items()}


def _save_targets(kind: str, targets: dict[str, Floats], points: Ints) -> None:
    offsets = np.array(list(targets.values()))
    step = np.maximum(np.abs(offsets).max(axis=(1, 2)) / 8000, 1e-5)
    np.savez_compressed(
        FOLDER / f"{kind}_targets.npz",
        names=list(targets),
        points=points,
        steps=np.round(offsets / step[:, None, None]).astype(np.int16),
        step_m=step.astype(np.float32),
    )
