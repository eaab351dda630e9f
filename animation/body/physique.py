"""An avatar's proportions, and the room that its trunk takes up.

All of it is in the T-pose, and treats the avatar as symmetric: X is outward, on either side.
"""

import numpy as np

from boothkit.arrays import Floats, Mask, unit
from fitting.figure.model import Model

_SLAB_M = 0.015
_BEARINGS = np.linspace(-np.pi, np.pi, 32, endpoint=False)
_OUTWARD = np.column_stack([np.cos(_BEARINGS), np.zeros(len(_BEARINGS)), np.sin(_BEARINGS)])
_ROUNDING_M = 0.008  # so that the way out does not jump from one side of the outline to the next
_FAR_M = 1.0


class Physique:
    def __init__(self, model: Model) -> None:
        self.bones = model.bones
        self.collar, self.shoulder, elbow, wrist, knuckle, fingertip = (
            self.bones.joint(f"Left{name}").astype(float)
            for name in ("Shoulder", "Arm", "ForeArm", "Hand", "HandMiddle1", "HandMiddle4")
        )
        self.upper_arm_m, self.forearm_m, self.palm_m, self.finger_m = np.linalg.norm(
            np.diff([self.shoulder, elbow, wrist, knuckle, fingertip], axis=0), axis=1
        ).tolist()
        self.arm_m = self.upper_arm_m + self.forearm_m

        points, on_arm, on_head = _skin(model)
        trunk = points[~on_arm]
        self._outlines = _outlines(trunk)
        self.elbow_radius_m, self.wrist_radius_m = (
            _girth(points[on_arm], joint) for joint in (elbow, wrist)
        )
        breast = self.shoulder[1] - 0.16 * self.arm_m
        self.anchors = {
            "chest": np.array([0, breast, self._outlines[int(breast / _SLAB_M), 24]]),
            "chin": _chin(points[on_head]),
        }

    def clearance(self, points: Floats) -> tuple[Floats, Floats]:
        """How far `points` (..., 3) are outside the trunk, and the level way out (..., 3)."""
        place = np.clip(points[..., 1] / _SLAB_M - 0.5, 0, len(self._outlines) - 1.001)
        slab, share = place.astype(int), (place % 1)[..., None]
        outline = self._outlines[slab] * (1 - share) + self._outlines[slab + 1] * share
        beyond = points @ _OUTWARD.T - outline
        distance = beyond.max(axis=-1)
        return distance, unit(np.exp((beyond - distance[..., None]) / _ROUNDING_M) @ _OUTWARD)


def _skin(model: Model) -> tuple[Floats, Mask, Mask]:
    """Points all over the avatar, and which of them are on its arms and on its head."""
    names = model.bones.names
    limbs = np.array([["Arm" in name or "Hand" in name, name == "Head"] for name in names], float)
    samples = []
    for surface in model.surfaces:
        shares = np.einsum("nk,nkj->nj", surface.weights, limbs[surface.bones])
        values = np.hstack([surface.mesh.positions, shares])
        samples += [values, values[surface.mesh.triangles].mean(axis=1)]  # some faces are large
    values = np.vstack(samples)
    return values[:, :3], values[:, 3] > 0.25, values[:, 4] > 0.9


def _outlines(trunk: Floats) -> Floats:
    """(slabs, bearings) how far each level slice of the trunk extends in each direction."""
    slabs = np.maximum(trunk[:, 1] / _SLAB_M, 0).astype(int)
    order = slabs.argsort()
    filled, starts = np.unique(slabs[order], return_index=True)
    extents = np.full((filled[-1] + 5, len(_BEARINGS)), -_FAR_M)
    extents[filled + 1] = np.maximum.reduceat(trunk[order] @ _OUTWARD.T, starts)
    return np.maximum.reduce([extents[:-2], extents[1:-1], extents[2:]])


def _girth(arms: Floats, joint: Floats) -> float:
    """The left arm's radius at `joint`, sleeve and all."""
    ring = arms[np.abs(arms[:, 0] - joint[0]).argsort()[: len(arms) // 150]]
    return float(np.median(np.linalg.norm(ring[:, 1:] - joint[1:], axis=1)))


def _chin(head: Floats) -> Floats:
    """The chin, or the helmet in front of it."""
    middle = head[np.abs(head[:, 0]) < 0.02]
    return middle[(middle[:, 2] - 1.2 * middle[:, 1]).argmax()] * [0, 1, 1]
