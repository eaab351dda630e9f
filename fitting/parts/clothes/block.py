"""The block: a tailor's name for the plain garment from which all others are cut.

It is three pieces, and each is a grid (side, half, station, across) whose sides are the front and
the back, and whose halves are the left and the right. So fitting and painting are image operations.

    piece    stations run               across runs
    body     from the neck to the shoe  from the midline or the inseam to the side seam
    sleeve   from the armhole outwards  from the top down
    collar   from the neckline up       from the midline to the side

The body's first `ACROSS` stations are the yoke. Its last column there is the sleeve's first
station, and its first station is the collar's first, followed by the shoulder seam.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from boothkit.arrays import Floats, Ints, smoothstep, unit
from fitting.assets import load_arrays
from fitting.parts.clothes.binding import averaging_matrix, load_cage
from fitting.rig.template import load_rig

Grids = dict[str, Floats]  # by piece: (side, half, station, across, ...)

PIECES = ("body", "sleeve", "collar")
FRONT, BACK = 0, 1
ACROSS, NECK_COLUMNS = 13, 7
ARMPIT = ACROSS - 1  # the body's first level station
SHOE_Y = 0.12  # on the rig; below it, what is seen of a leg may be its shoe
OUTWARDS = np.array([1, -1], np.float32)  # the sign of X in each half
# Whether station x across points out of the front left panel (1), or into it.
_HANDEDNESS = {"body": 1, "sleeve": -1, "collar": -1}


@dataclass(frozen=True, eq=False)
class Block:
    rest: Grids  # (..., 3) metres, on the rig itself
    bindings: dict[str, csr_array]  # (grid points, rig points + cage)
    offsets: Grids  # (..., 3) metres, for a figure whose neck is as high as the rig's
    bones: dict[str, Ints]  # (..., 4)
    weights: Grids  # (..., 4)
    crotch: int  # the body's station at which the legs part

    def on(self, points: Floats) -> Grids:
        """The block as worn by a figure with these points (points, 3)."""
        rig = load_rig()
        neck = rig.skeleton.joint("Neck")
        points = points.astype(np.float32)
        scale, anchors = (
            points[neck, 1] / rig.points[neck, 1],
            np.vstack([points, load_cage() @ points]),
        )
        grids: Grids = {
            name: (self.bindings[name] @ anchors).reshape(offsets.shape) + scale * offsets
            for name, offsets in self.offsets.items()
        }
        # A belly or a seat tilts the rings, but a hem or a stripe hangs level.
        heights = grids["body"][..., 1]
        level = smoothstep(ARMPIT, ARMPIT + 8, np.arange(heights.shape[2], dtype=np.float32))
        heights += level[:, None] * (heights.mean(axis=(0, 1, 3), keepdims=True) - heights)
        return grids

    def station(self, height_m: float) -> int:
        """The body's station that is nearest to a height on the rig."""
        return int(abs(self.rest["body"][0, 0, :, -1, 1] - height_m).argmin())


@cache
def load_block() -> Block:
    arrays = load_arrays("outfit_block")

    def grids(key: str) -> Grids:
        return {n: arrays[f"{n}/{key}"].reshape(*arrays[f"{n}/rest"].shape[:4], -1) for n in PIECES}

    return Block(
        rest=grids("rest"),
        bindings={name: averaging_matrix(arrays, f"{name}/binding") for name in PIECES},
        offsets=grids("offsets"),
        bones={name: bones.astype(np.uint8) for name, bones in grids("bones").items()},
        weights={n: w / w.sum(-1, np.float32, keepdims=True) for n, w in grids("weights").items()},
        crotch=int(arrays["crotch"]),
    )


def handedness(piece: str) -> Floats:
    """(side, half) 1 where station x across points outwards, and -1 where it points inwards."""
    return _HANDEDNESS[piece] * np.outer(OUTWARDS, OUTWARDS)


def grid_normals(piece: str, grid: Floats) -> Floats:
    """Unit and outwards, in the shape of `grid`."""
    along, across = np.gradient(grid, axis=(2, 3))
    return unit(np.cross(along, across)) * handedness(piece)[..., None, None, None]


def sew(grids: Grids, skirt: slice) -> None:
    """Close every seam, in place. The body's stations in `skirt` go round both legs."""
    joined, legs = (skirt.stop,) * 2 if skirt.stop else load_block().crotch + np.array([1, 0])
    body, sleeve, collar = (grids[name] for name in PIECES)
    for seam in (body[:, :, :joined, 0], collar[:, :, :, 0]):
        seam[:] = seam.mean(axis=1, keepdims=True)
    shoulder, side, inseam = (
        body[:, :, 0, NECK_COLUMNS - 1 :],
        body[:, :, ARMPIT:, -1],
        body[:, :, legs:, 0],
    )
    for seam in (shoulder, side, inseam, sleeve[:, :, :, :: ACROSS - 1], collar[:, :, :, -1]):
        seam[:] = seam.mean(axis=0)
    sleeve[:, :, 0] = body[:, :, :ACROSS, -1]
    collar[:, :, 0] = body[:, :, 0, :NECK_COLUMNS]
