"""Fitting a pattern's nodes to one figure, without changing what was measured of it."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, Ints, smoothstep
from fitting.figure.pattern import HELMET_CENTRE, HELMET_RADII, Pattern
from fitting.geometry import mesh
from fitting.rig.template import load_rig
from fitting.shape.body.sections import HIP, WAIST, Sections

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
    if pattern.look != "own":  # whose clothes are cut to the guest's outline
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
    levels = height * np.array([HIP, WAIST])
    measured = Sections.cut(points, levels).extents()[:, 0]
    hip, waist = measured / Sections.cut(nodes, levels, _trunk_edges(pattern)).extents()[:, 0]
    level = nodes[:, 1] / height
    gain = hip - 1 + (waist - hip) * smoothstep(HIP + 0.01, WAIST - 0.01, level)
    gain *= smoothstep(0.36, HIP - 0.01, level) * smoothstep(0.74, WAIST + 0.01, level)
    nodes[:, 0] *= 1 + gain


@cache
def _trunk_edges(pattern: Pattern) -> Ints:
    """(e, 2) a pattern's edges from the thighs to the chest."""
    edges = mesh.edges(pattern.triangles)
    levels = pattern.rest[edges, 1] / _crown(load_rig().points)
    return edges[(levels.max(1) > 0.38) & (levels.min(1) < 0.74)]
