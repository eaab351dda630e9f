"""Fitting a pattern's nodes to one figure, without changing what was measured of it."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.outfit.pattern import HELMET_CENTRE, HELMET_RADII, Pattern
from fitting.rig.mesh import sides
from fitting.rig.template import load_rig

HIP_LEVEL, WAIST_LEVEL = 0.50, 0.62  # shares of the height
_LINING_M = 0.012


def tailor(pattern: Pattern, points: Floats) -> Floats:
    """The pattern's nodes (nodes, 3) on a figure's `points`."""
    rig = load_rig()
    height = _crown(points)
    scale = height / _crown(rig.points)
    nodes = pattern.binding @ np.vstack([points, pattern.cage @ points]) + scale * pattern.offsets
    nodes[:, 1] += pattern.on_floor * (scale * pattern.rest[:, 1] - nodes[:, 1])
    if "helmet" in pattern.panels:
        _put_on_helmet(pattern, points, nodes)
    _keep_height(nodes, height)
    _keep_widths(pattern, points, nodes, height)
    return nodes


def head_frame(points: Floats) -> tuple[Floats, float]:
    """The place (3,) above the eyes at the crown's height, and how far the chin is below it."""
    rig = load_rig()
    eyes = points[[rig.skeleton.joint("LeftEye"), rig.skeleton.joint("RightEye")]].mean(axis=0)
    crown = _crown(points)
    chin = float(points[_chin(), 1])
    return np.array([eyes[0], crown, eyes[2]]), crown - chin


def _crown(points: Floats) -> float:
    return float(points[load_rig().parts["head"].points, 1].max())


@cache
def _chin() -> int:
    rig = load_rig()
    skin = rig.parts["head"].points
    return int(skin[(rig.points[skin] @ [0, -1, 1]).argmax()])


def _put_on_helmet(pattern: Pattern, points: Floats, nodes: Floats) -> None:
    """Its top is the crown, so that a guest is as tall in one look as in another."""
    (origin, size), (rig_origin, rig_size) = head_frame(points), head_frame(load_rig().points)
    scale = size / rig_size
    worn = np.flatnonzero(pattern.on_helmet)
    rigid = origin + scale * (pattern.rest[worn] - rig_origin)
    nodes[worn] += pattern.on_helmet[worn, None] * (rigid - nodes[worn])

    centre, skin = origin + scale * HELMET_CENTRE, pattern.panels["skin"].nodes
    spokes = nodes[skin] - centre
    reach = np.linalg.norm(spokes / (scale * HELMET_RADII - _LINING_M), axis=1)
    outside = (reach > 1) & (spokes[:, 1] > -0.07 * scale)  # the neck leaves through the bottom
    nodes[skin[outside]] = centre + spokes[outside] / reach[outside, None]


def _keep_height(nodes: Floats, height: float) -> None:
    """Coarse triangles cut the top off a head or a helmet."""
    top = float(nodes[:, 1].max())
    nodes[:, 1] += (height - top) * smoothstep(top - 0.04, top, nodes[:, 1])


def _keep_widths(pattern: Pattern, points: Floats, nodes: Floats, height: float) -> None:
    """The figure was measured in its clothes, so these are taken in to its waist and hips."""
    hip, waist = (
        _width(points, _trunk_edges(None), level * height)
        / _width(nodes, _trunk_edges(pattern), level * height)
        for level in (HIP_LEVEL, WAIST_LEVEL)
    )
    level = nodes[:, 1] / height
    gain = hip - 1 + (waist - hip) * smoothstep(HIP_LEVEL + 0.01, WAIST_LEVEL - 0.01, level)
    gain *= smoothstep(0.36, HIP_LEVEL - 0.01, level) * smoothstep(0.74, WAIST_LEVEL + 0.01, level)
    nodes[:, 0] *= 1 + gain


@cache
def _trunk_edges(pattern: Pattern | None) -> Ints:
    """(2, e) the edges of a pattern, or of the rig's own body, from the thighs to the chest."""
    rig = load_rig()
    places, triangles = rig.points, rig.parts["body"].triangles
    if pattern is not None:
        places, triangles = pattern.rest, pattern.triangles
    edges = np.unique(np.sort(sides(triangles), axis=1), axis=0)
    levels = places[edges, 1] / _crown(rig.points)
    return np.ascontiguousarray(edges[(levels.max(1) > 0.38) & (levels.min(1) < 0.74)].T)


def _width(places: Floats, edges: Ints, height: float) -> float:
    rise = places[:, 1].take(edges) - height
    crossing = (rise[0] < 0) != (rise[1] < 0)
    rise, x = rise[:, crossing], places[:, 0].take(edges[:, crossing])
    return float(np.ptp(x[0] + (x[1] - x[0]) * rise[0] / (rise[0] - rise[1])))
