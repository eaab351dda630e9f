"""A light, poseable copy of the body's skin, with the derivatives that fitting it needs."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints, unit
from fitting.geometry.mesh import edges
from fitting.rig.template import load_rig
from fitting.shape.body.sections import trunk_edges
from fitting.shape.body.shape import crown_point
from fitting.vision.depth.stance import SIDES

_LIMBS = ("Shoulder", "Arm", "ForeArm", "UpLeg", "Leg")
BONES = ("Hips", "Spine1", "Neck", *(side + limb for side in SIDES for limb in _LIMBS))
_MARKERS = tuple(side + end for side in SIDES for end in ("Foot", "HandMiddle4"))


@dataclass(frozen=True, eq=False)
class Mannequin:
    """Its points are the skin from the neck to the wrists and ankles, then a few markers."""

    rest: Floats  # (n, 3) metres, rig frame
    targets: Floats  # (n, 3, targets)
    skinning: Floats  # (n, bones)
    parents: Ints  # (bones,)
    lineage: Floats  # (bones, bones) one where the second is the first or one of its ancestors
    joints: dict[str, int]  # the points of `BONES` and `_MARKERS`, and "Crown"
    edges: Ints  # (e, 2)
    trunk_edges: Ints  # (e, 2)
    quads: Ints  # (q, 4)
    quads_around: sparse.csr_array  # (n, q)

    def pose(self, weights: Floats, turns: Floats, shift: Floats) -> "Posed":
        """For target weights, each bone's rotation vector (bones, 3), and a shift (3,)."""
        rest = self.targets.reshape(-1, len(weights)) @ weights.astype(np.float32)
        rest = self.rest + rest.reshape(-1, 3)
        pivots = [self.joints[name] for name in BONES]
        rotations = Rotation.from_rotvec(turns).as_matrix()
        for bone, parent in enumerate(self.parents[1:], 1):
            rotations[bone] = rotations[parent] @ rotations[bone]
        # Turning about a pivot shifts everything beyond it by (parent's turn - own turn) @ pivot.
        levers = np.concatenate([np.eye(3)[None], rotations[self.parents[1:]]]) - rotations
        shifts = self.lineage @ np.einsum("bij,bj->bi", levers, rest[pivots]) + shift
        shifts_by_target = np.tensordot(self.lineage, levers @ self.targets[pivots], 1)
        turned = (self.skinning @ rotations.reshape(-1, 9).astype(np.float32)).reshape(-1, 3, 3)
        points = np.einsum("nij,nj->ni", turned, rest) + self.skinning @ shifts.astype(np.float32)
        return Posed(self, points, turned, rotations, shifts_by_target.astype(np.float32))


@dataclass(frozen=True, eq=False)
class Posed:
    mannequin: Mannequin
    points: Floats  # (n, 3)
    turned: Floats  # (n, 3, 3) each point's blend of its bones' rotations
    rotations: Floats  # (bones, 3, 3)
    shifts_by_target: Floats  # (bones, 3, targets)

    def normals(self) -> Floats:
        """(n, 3) unit; zero at joints."""
        a, b, c, d = self.points.take(self.mannequin.quads.T, axis=0)
        return unit(self.mannequin.quads_around @ np.cross(c - a, d - b))

    def derivatives(self, points: Ints, directions: Floats) -> Floats:
        """How far points (m,) move along directions (m, 3): (m, targets + 3 * bones + 3).

        The columns are for the targets' weights, the bones' turns, and the shift.
        """
        model, count = self.mannequin, len(points)
        skinning = model.skinning[points]
        by_target = (directions[:, None] @ self.turned[points] @ model.targets[points])[:, 0]
        by_bone = (skinning[:, :, None] * directions[:, None]).reshape(count, -1)
        by_target += by_bone @ self.shifts_by_target.reshape(by_bone.shape[1], -1)

        # A turn is a screw about an axis through the pivot, so one product serves every bone.
        frames = np.concatenate([np.eye(3)[None], self.rotations[model.parents[1:]]])
        axes = frames.transpose(0, 2, 1).reshape(-1, 3)
        pivots = np.repeat(self.points[[model.joints[name] for name in BONES]], 3, axis=0)
        screws = np.hstack([axes, np.cross(pivots, axes)]).astype(np.float32)
        wrenches = np.hstack([np.cross(self.points[points], directions), directions])
        by_turn = (wrenches @ screws.T) * np.repeat(skinning @ model.lineage, 3, axis=1)
        return np.hstack([by_target, by_turn, directions])


@cache
def load_mannequin() -> Mannequin:
    rig = load_rig()
    skeleton, skin = rig.skeleton, rig.parts["body"]
    names = (*BONES, *_MARKERS)
    source = np.concatenate(
        [skin.points, [skeleton.joint(name) for name in names], [crown_point()]]
    )
    renumber = np.full(len(rig.points), -1)
    renumber[source] = np.arange(len(source))

    # Every other bone of the skeleton moves with its nearest ancestor among these.
    carriers: list[int] = []
    for name, parent in zip(skeleton.names, skeleton.parents, strict=True):
        carriers.append(BONES.index(name) if name in BONES else carriers[parent])
    parents = np.array([carriers[skeleton.parents[skeleton.names.index(name)]] for name in BONES])
    lineage = np.eye(len(BONES), dtype=np.float32)
    for bone, parent in enumerate(parents[1:], 1):
        lineage[bone] += lineage[parent]
    carried = np.eye(len(BONES), dtype=np.float32)[carriers][skeleton.bones[source]]

    quads = renumber[skin.quads]
    corners = (quads.ravel(), np.repeat(np.arange(len(quads)), 4))
    return Mannequin(
        rest=rig.points[source],
        targets=np.ascontiguousarray(rig.body_targets.offsets[:, source].transpose(1, 2, 0)),
        skinning=np.einsum("nk,nkb->nb", skeleton.weights[source], carried),
        parents=parents,
        lineage=lineage,
        joints={name: len(skin.points) + index for index, name in enumerate((*names, "Crown"))},
        edges=edges(quads),
        trunk_edges=renumber[trunk_edges()],
        quads=quads,
        quads_around=sparse.csr_array(
            (np.ones(quads.size, np.float32), corners), shape=(len(source), len(quads))
        ),
    )
