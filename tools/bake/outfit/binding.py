"""How the nodes of an outfit follow the rig's points, in shape and in motion."""

from functools import cache

import numpy as np
import trimesh
from scipy import sparse
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.geometry.mesh import barycentric_matrix, neighbour_mean, vertex_normals
from fitting.rig.template import load_rig
from tools.bake.head_layout import vertex_areas
from tools.bake.outfit.cloth import from_neckline
from tools.bake.outfit.paint import bump
from tools.bake.outfit.piece import Piece, joint

_SKIN = ("head", "body", "hands", "feet")
_CAGE_NEIGHBOURS = 24


@cache
def cage() -> sparse.csr_array:
    """(cage, points): for each point of the body suit, an average of the skin around it."""
    rig = load_rig()
    triangles, suit = _triangles(_SKIN), rig.parts["tights"]
    skin, places = np.unique(triangles), rig.points[suit.points]
    areas = vertex_areas(rig.points, triangles)
    distances, nearest = KDTree(rig.points[skin]).query(places, 200)
    nearest = skin[nearest]
    normals = vertex_normals(rig.points, triangles)[nearest]
    facing = np.einsum(
        "cki,ci->ck", normals, vertex_normals(rig.points, suit.triangles)[suit.points]
    )
    chest = bump(places[:, 1], 1.22, 0.1) * smoothstep(0.05, 0.1, places[:, 2])
    reach = (0.024 + 0.016 * chest)[:, None]
    shares = areas[nearest] * np.exp(-((distances / reach) ** 2)) * (facing.clip(0) + 1e-3)
    best = np.argsort(-shares, axis=1)[:, :_CAGE_NEIGHBOURS]
    nearest, shares = (np.take_along_axis(values, best, 1) for values in (nearest, shares))
    return as_stored(barycentric_matrix(nearest, shares, len(rig.points)))


def as_stored(matrix: sparse.csr_array) -> sparse.csr_array:
    """Rows of averaging weights, rounded as they will be in the file."""

    def normalised(rows: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(1 / rows.sum(axis=1)) @ rows)

    matrix = normalised(matrix)
    matrix.data = np.where(matrix.data > 1e-3, matrix.data.astype(np.float16), 0).astype(float)
    matrix.eliminate_zeros()
    return matrix


def anchors(values: Floats) -> Floats:
    """Values (points, k) followed by those of the cage: what a binding's columns stand for."""
    return np.vstack([values, (cage() @ values) / cage().sum(axis=1)[:, None]])


def to_points(points: Ints) -> sparse.csr_array:
    """The binding of nodes that are the rig's own points."""
    return barycentric_matrix(points[:, None], np.ones((len(points), 1)), _columns())


def bind(piece: Piece, places: Floats) -> tuple[sparse.csr_array, Floats]:
    """The binding of places on a piece, and their weights for every bone (n, bones)."""
    rig = load_rig()
    if piece.follows:
        moving = shaping = _to_surface(places, _triangles(piece.follows))
    else:
        mounts = places if piece.mount is None else np.tile(piece.mount, (len(places), 1))
        moving = _to_cloth(mounts)
        shaping = _to_ankles(moving, places)
    weights = moving @ _anchor_weights()
    if piece.bone:
        weights[:] = np.array(rig.skeleton.names) == piece.bone
    if piece.on_helmet:
        head = np.array(rig.skeleton.names) == "Head"
        weights += piece.on_helmet(places)[:, None] * (head - weights)
    return shaping, weights


def bind_cloth(places: Floats, *, to_skin: bool) -> tuple[sparse.csr_array, Floats]:
    """As `bind`, for places that follow the cage, or else the skin itself."""
    bound = _to_surface(places, _triangles(_SKIN)) if to_skin else _to_cloth(places)
    weights = bound @ _anchor_weights()
    return _to_ankles(bound, places), weights


def _to_ankles(bound: sparse.csr_array, places: Floats) -> sparse.csr_array:
    """Shoes and turn-ups go wherever the ankle does, whatever the shape of the foot."""
    left, right = (load_rig().skeleton.joint(f"{side}Foot") for side in ("Left", "Right"))
    return _mixed(bound, to_points(np.where(places[:, 0] > 0, left, right)), on_floor(places))


def on_floor(places: Floats) -> Floats:
    return smoothstep(0.4, 0.2, places[:, 1])


@cache
def bone_weights() -> Floats:
    """(points, bones)"""
    skeleton = load_rig().skeleton
    return barycentric_matrix(skeleton.bones, skeleton.weights, len(skeleton.names)).toarray()


def strongest(weights: Floats) -> tuple[Ints, Floats]:
    """Each node's four strongest bones, and their weights as bytes."""
    order = np.argsort(-weights, axis=1, kind="stable")[:, :5]
    top = np.take_along_axis(weights, order, axis=1)
    top = top[:, :4] - top[:, 4:]  # a bone then fades out before it is dropped
    shares = np.round(255 * top / top.sum(axis=1, keepdims=True)).astype(np.uint8)
    return np.where(shares > 0, order[:, :4], 0).astype(np.uint8), shares


@cache
def _anchor_weights() -> Floats:
    """(points + cage, bones). Cloth bends more gradually than skin, most of all over the seat."""
    rig, weights = load_rig(), anchors(bone_weights())
    suit = rig.parts["tights"]
    mean = neighbour_mean(np.searchsorted(suit.points, suit.quads), len(suit.points))
    x, y, _ = abs(rig.points[suit.points].T)
    hip, shoulder = joint("LeftUpLeg"), joint("LeftArm")
    slack = bump(y, hip[1] + 0.04, 0.06) + 0.35 * bump(x, shoulder[0] - 0.04, 0.12) * (y > 1.15)
    cloth = weights[len(rig.points) :]
    for _ in range(14):
        cloth += 0.6 * slack[:, None] * (mean @ cloth - cloth)
    return weights


def _columns() -> int:
    return sum(cage().shape)


def _triangles(parts: tuple[str, ...]) -> Ints:
    return np.vstack([load_rig().parts[name].triangles for name in parts])


def _mixed(a: sparse.csr_array, b: sparse.csr_array, share: Floats) -> sparse.csr_array:
    return sparse.csr_array(a * (1 - share[:, None]) + b * share[:, None])


def _to_cloth(places: Floats) -> sparse.csr_array:
    """To the cage, but to the skin itself at the collar and cuffs, where any slip would show."""
    rig = load_rig()
    suit = rig.parts["tights"]
    on_suit = _to_surface(places, suit.triangles)
    on_suit.indices = len(rig.points) + np.searchsorted(suit.points, on_suit.indices)
    to_wrist = joint("LeftHand")[0] - abs(places[:, 0])
    snug = np.maximum(
        smoothstep(0.075, 0.015, from_neckline(places)), smoothstep(0.09, 0.04, to_wrist)
    )
    return _mixed(on_suit, _to_surface(places, _triangles(_SKIN)), snug)


def _to_surface(places: Floats, triangles: Ints) -> sparse.csr_array:
    """To the nearest place on some of the rig's triangles."""
    bound = nearest_on(places, load_rig().points, triangles)
    bound.resize(len(places), _columns())
    return bound


def nearest_on(places: Floats, points: Floats, triangles: Ints) -> sparse.csr_array:
    """(places, points) gives the nearest place on a mesh to each."""
    corners, tries = points[triangles].astype(float), 24
    near = KDTree(corners.mean(axis=1)).query(places, tries)[1]
    found = trimesh.triangles.closest_point(corners[near.ravel()], np.repeat(places, tries, 0))
    found = found.reshape(-1, tries, 3)
    best = np.arange(len(places)), np.linalg.norm(found - places[:, None], axis=2).argmin(axis=1)
    shares = trimesh.triangles.points_to_barycentric(corners[near[best]], found[best]).clip(0)
    return barycentric_matrix(triangles[near[best]], shares, len(points))
