"""An outfit as baked: everything about it that is the same for every wearer.

Its "nodes" are distinct places on the surface; a texture seam makes several vertices of one.
Each node is a fixed blend of the figure's points plus an offset, so fitting is a matrix product.
"""

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np
import simplejpeg
from scipy.sparse import csr_array

from boothkit.arrays import Floats, Ints, Pixels
from fitting.assets import load_arrays
from fitting.options import Detail, Look
from fitting.parts.clothes.binding import averaging_matrix, load_cage
from fitting.rig.template import Rig

DYE_RANGE = 1.25  # the gain that a full byte of dye stands for

# The inside of the helmet, around the rig's own head. Scalp and hair are pressed in to fit it.
HELMET_CENTRE = np.array([0, -0.134, -0.066])  # metres from the crown's height at the eyes' depth
HELMET_RADII = np.array([0.126, 0.134, 0.142])


@dataclass(frozen=True, eq=False)
class Panel:
    """Triangles that share a material and belong to one part of the model."""

    nodes: Ints  # (n,) each vertex's node
    uvs: Floats  # (n, 2)
    triangles: Ints  # (t, 3) over the vertices


@dataclass(frozen=True, eq=False)
class Pattern:
    look: Look
    detail: Detail
    cage: csr_array  # (cage, points) local averages of the skin, blind to its small features
    binding: csr_array  # (nodes, points + cage)
    offsets: Floats  # (nodes, 3) metres, for a figure as tall as the rig
    rest: Floats  # (nodes, 3) the nodes on the rig itself
    on_floor: Floats  # (nodes,) 0 to 1: how far a node keeps its height above the floor instead
    on_helmet: Floats  # (nodes,) 0 to 1: how far it moves rigidly with the helmet instead
    normal_offsets: Floats  # (nodes, 3) restores the shading that decimation lost
    triangles: Ints  # (t, 3) of every panel, over the nodes
    bones: Ints  # (nodes, 4)
    weights: Floats  # (nodes, 4)
    panels: dict[str, Panel]  # "skin", "mouth", "body", and an astronaut's "helmet" and "visor"
    undyed: Pixels  # the outfit's texture, less what the wearer's colours add
    dyes: Pixels  # how much of the shirt's and of the skin's colour each texel takes, and zero
    rig_digest: str


@cache
def load_pattern(look: Look, detail: Detail) -> Pattern:
    arrays = load_arrays(f"outfit_{look}_{detail}")
    return Pattern(
        look=look,
        detail=detail,
        cage=load_cage(),
        binding=averaging_matrix(arrays, "binding"),
        offsets=arrays["offsets"],
        rest=arrays["rest"],
        on_floor=arrays["on_floor"],
        on_helmet=arrays["on_helmet"],
        normal_offsets=arrays["normal_offsets"].astype(np.float32),
        triangles=arrays["triangles"].astype(np.intp),
        bones=arrays["bones"],
        weights=arrays["weights"] / arrays["weights"].sum(1, np.float32, keepdims=True),
        panels={
            name: Panel(*(arrays[f"{name}/{key}"] for key in ("nodes", "uvs", "triangles")))
            for name in arrays["panel_names"].tolist()
        },
        undyed=simplejpeg.decode_jpeg(arrays["undyed"].tobytes()),
        dyes=simplejpeg.decode_jpeg(arrays["dyes"].tobytes()),
        rig_digest=str(arrays["rig_digest"]),
    )


def rig_digest(rig: Rig) -> str:
    """Changes whenever the rig does in a way that calls for baking the patterns again."""
    arrays = (rig.points, rig.skeleton.bones, rig.skeleton.weights, rig.parts["head"].uvs)
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
