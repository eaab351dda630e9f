"""The head's own skin, which keeps the rig's points and texture layout."""

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.figure.face.closures import eyelids, lips
from fitting.figure.pattern import Panel
from fitting.geometry.mesh import boundary_loops, vertex_normals
from fitting.options import Detail
from fitting.rig.template import load_rig, split_quads
from tools.bake.outfit.cloth import from_neckline
from tools.bake.outfit.shell import simplify
from tools.seams import split_at_seams

_LOW_TRIANGLES = 3500
_SOCKET_TRIANGLES = 110
_COVERED_NECK_M = 0.03
_TELLING_UNITS = (
    "jawOpen",
    "eyeBlinkLeft",
    "eyeBlinkRight",
    "mouthPucker",
    "mouthSmileLeft",
    "mouthSmileRight",
)


def skin_panel(detail: Detail, *, bare_neck: bool = True, below_collar: bool = True) -> Panel:
    """Its nodes are the rig's points. At high detail the head's surface is the rig's exactly."""
    rig = load_rig()
    head, sockets = rig.parts["head"], rig.parts["eye_sockets"]
    clear_of_collar = from_neckline(rig.points[head.triangles].mean(axis=1)) > _COVERED_NECK_M
    shown = clear_of_collar | bare_neck
    face = _panel(head.triangles[shown], head.uvs, head.uv_triangles[shown])
    if detail == "low":
        face = _simplified(face, _LOW_TRIANGLES if bare_neck else _LOW_TRIANGLES - 300)
    hollows = _panel(sockets.triangles, sockets.uvs, sockets.uv_triangles)
    panels = [face, _simplified(hollows, _SOCKET_TRIANGLES)] + [_below_collar()] * (
        bare_neck and below_collar
    )
    starts = np.cumsum([0] + [len(panel.nodes) for panel in panels[:-1]])
    return Panel(
        np.concatenate([panel.nodes for panel in panels]),
        np.vstack([panel.uvs for panel in panels]),
        np.vstack([panel.triangles + at for panel, at in zip(panels, starts, strict=True)]),
    )


def _panel(triangles: Ints, uvs: Floats, uv_triangles: Ints) -> Panel:
    points, uv_of, corners = split_at_seams(triangles, uv_triangles)
    return Panel(points, uvs[uv_of], corners)


def _simplified(panel: Panel, target: int) -> Panel:
    """Its openings, and the edges that close them, are kept whole."""
    rig = load_rig()
    places, rows = rig.points[panel.nodes], np.searchsorted(rig.head_points, panel.nodes)
    on_face = 0.15 + rig.regions["face"][panel.nodes, None]
    attributes = [0.25 * panel.uvs, 0.006 * on_face * vertex_normals(places, panel.triangles)]
    attributes += [3 * rig.face_units[name][rows] for name in _TELLING_UNITS]
    openings = (eyelids("Left"), eyelids("Right"), lips())
    edges = [rig.head_points[edge] for each in openings for edge in (each.upper, each.lower)]
    locked = np.isin(
        panel.nodes, np.concatenate(edges + boundary_loops(panel.nodes[panel.triangles]))
    )
    triangles = simplify(places, panel.triangles, target, np.hstack(attributes), locked)
    used, corners = np.unique(triangles, return_inverse=True)
    return Panel(panel.nodes[used], panel.uvs[used], corners.reshape(-1, 3))


def _below_collar() -> Panel:
    """One more row of skin, in the plain colour that the head's texture ends in at the throat."""
    rig = load_rig()
    head, body = rig.parts["head"], rig.parts["body"]
    row = split_quads(body.quads[np.isin(body.quads, head.points).any(axis=1)])
    points, corners = np.unique(row, return_inverse=True)
    neck = np.intersect1d(points, head.points)
    throat = head.uvs[head.uv_quads[head.quads == neck[rig.points[neck, 2].argmax()]][0]]
    return Panel(points, throat + 0.002 * rig.points[points, ::2], corners.reshape(-1, 3))
