"""One sight of the guest by the depth sensor, and how they stood in it."""

from dataclasses import dataclass
from functools import cache, cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.geometry.mesh import barycentric_matrix
from fitting.geometry.pose import Pose
from fitting.parts.clothes.block import PIECES, Grids, load_block
from fitting.render.scene import sample
from fitting.rig.template import load_rig
from fitting.shape.body.mannequin import BONES
from fitting.shape.body.shape import shaped
from fitting.shape.body.solver import Solution
from fitting.vision.depth.silhouette import Silhouette


@dataclass(frozen=True, eq=False)
class Shot:
    silhouette: Silhouette
    solution: Solution
    side: int  # the one that is towards the sensor
    neck_rise_m: float = 0  # see `with_neck_raised`

    @cached_property
    def unposed(self) -> Floats:
        """(points, 3) the fitted body in the T-pose."""
        return with_neck_raised(shaped(self.solution.weights), self.neck_rise_m)

    @cached_property
    def block(self) -> Grids:
        """As that body wears it."""
        return load_block().on(self.unposed)

    @cached_property
    def _motions(self) -> Floats:
        """(mannequin's bones, 3, 4) from the T-pose to the floor frame."""
        posed, skeleton = self.solution.posed(), load_rig().skeleton
        before = shaped(self.solution.weights)[[skeleton.joint(name) for name in BONES]]
        after = posed.points[[posed.mannequin.joints[name] for name in BONES]]
        shifts = after - np.einsum("bij,bj->bi", posed.rotations, before)
        return np.dstack([posed.rotations, shifts]).astype(np.float32)

    def joint(self, name: str) -> Floats:
        """(3,) in the T-pose."""
        return self.unposed[load_rig().skeleton.joint(name)]

    def motion(self, bone: str) -> Pose:
        matrix = self._motions[BONES.index(bone)].astype(float)
        return Pose(matrix[:, :3], matrix[:, 3])

    def skinning(self, skirt: slice = slice(0)) -> Grids:
        """(..., 3, 4) for each point of the block. The stations of a `skirt` hang from the hips."""
        flat = self._motions.reshape(len(BONES), -1)
        motions: Grids = {n: (w @ flat).reshape(*w.shape[:-1], 3, 4) for n, w in _weights().items()}
        if skirt.stop:
            motions["body"][:, :, skirt] = motions["body"][:, :, skirt.start, None].mean(
                axis=(0, 1, 3), keepdims=True
            )
        return motions

    def depth_at(self, points: Floats) -> tuple[Floats, Floats]:
        """For floor-frame points (..., 3): metres by which the reading is nearer, and its trust."""
        pixels, depths = self.silhouette.view.project(points)
        readings, sound = sample(self._readings, pixels.reshape(-1, 2)).T.reshape(2, *depths.shape)
        return depths - readings / np.maximum(sound, 1e-6), sound

    def inset_at(self, points: Floats) -> Floats:
        """Metres (...) by which floor-frame points (..., 3) are seen inside the outline."""
        view = self.silhouette.view
        pixels, depths = view.project(points)
        inset = sample(self._inset_px, pixels.reshape(-1, 2)).reshape(depths.shape)
        return inset * depths / view.focal_px[0]

    @cached_property
    def _readings(self) -> Floats:
        depth = self.silhouette.depth
        return np.dstack([depth, depth > 0]).astype(np.float32)

    @cached_property
    def _inset_px(self) -> Floats:
        mask = self.silhouette.mask.view(np.uint8)
        return np.asarray(cv2.distanceTransform(mask, cv2.DIST_L2, 3), np.float32) - 0.5


def with_neck_raised(points: Floats, rise_m: float) -> Floats:
    """The rig's points (points, 3) with the head moved, and the shoulders left where they are.

    A body's crown is fitted to the top of the hair, so under a hat its neck is too high.
    """
    return points + (rise_m * _neck_share())[:, None] * np.array([0, 1, 0], np.float32)


@cache
def _neck_share() -> Floats:
    rig = load_rig()
    from_neck = rig.points - rig.points[rig.skeleton.joint("Neck")]
    share = (
        0.5 * smoothstep(0.2, 0.06, abs(from_neck[:, 0])) * smoothstep(-0.2, -0.03, from_neck[:, 1])
    )
    return share + 0.5 * smoothstep(-0.01, 0.05, from_neck[:, 1] + 0.4 * from_neck[:, 2]) * (
        abs(from_neck[:, 0]) < 0.12
    )


def carried(motions: Floats, points: Floats) -> Floats:
    """Points (..., 3), each moved by its own matrix (..., 3, 4)."""
    return np.einsum("...ij,...j->...i", motions[..., :3], points) + motions[..., 3]


@cache
def _weights() -> Grids:
    """(..., mannequin's bones): the skeleton's others go with their nearest ancestor in it."""
    block, skeleton = load_block(), load_rig().skeleton
    carriers = np.zeros(len(skeleton.names), int)
    for bone, (name, parent) in enumerate(zip(skeleton.names, skeleton.parents, strict=True)):
        carriers[bone] = BONES.index(name) if name in BONES else carriers[parent]
    return {
        name: barycentric_matrix(
            carriers[block.bones[name]].reshape(-1, 4), block.weights[name], len(BONES)
        )
        .toarray()
        .reshape(*block.weights[name].shape[:-1], -1)
        for name in PIECES
    }
