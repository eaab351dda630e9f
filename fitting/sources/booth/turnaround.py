"""The second shot, taken with the guest's back turned: is it sound, and how did they stand?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from boothkit.errors import InputError
from calibration.model import Calibration
from fitting.geometry.least_squares import gauss_newton_step
from fitting.geometry.pose import Pose
from fitting.parts.clothes.block import ACROSS, BACK, SHOE_Y, load_block
from fitting.parts.clothes.shot import Shot, carried
from fitting.parts.clothes.skirt import without_skirt
from fitting.render.colour import difference
from fitting.render.scene import sample
from fitting.shape.body.correspondences import match_skin
from fitting.shape.body.mannequin import BONES
from fitting.shape.body.solver import Solution
from fitting.vision.depth.segmentation import segment
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import SIDES, find_arms, trunk_is_clear
from fitting.vision.faces import find_faces
from fitting.vision.networks import Networks
from fitting.vision.snapshot import Snapshot
from fitting.vision.view import Picture

_REACHES_M = (0.2, 0.15, 0.1, 0.06, 0.04, 0.03)
_TURN_SPREAD, _YAW_SPREAD, _ARM_SPREAD = np.radians([2, 15, 15])
_SAME_HEIGHT_M = 0.07
_MOST_YAW_DEGREES = 25
_LEAST_OVERLAP = 0.85  # of the body's skin, that must lie within the outline
_MOST_UNLIKE = 0.5  # of the limbs, since an apron or a coat differs on some
_EXPOSURE = 1.2  # the most by which the sensor's own may have changed
_BUST_SIDE_PX = 800  # at least, across a photograph: about a pixel to the millimetre


class BadTurnaround(InputError):
    """Its cause is one sentence for the operator."""


@dataclass(frozen=True, eq=False)
class Turnaround:
    shot: Shot
    portraits: dict[str, Picture]  # by camera, as they were taken; cameras in the booth's frame

    def head(self, front: Shot, head: Pose) -> Pose:
        """From the head's frame to the floor frame, given the same for the `front` shot.

        It is only turned about the vertical. A fitted back leans some degrees from a fitted front,
        but people carry their heads alike whichever way they face.
        """
        before, after = front.motion("Neck"), self.shot.motion("Neck")
        neck = front.joint("Neck")
        yaw = Rotation.from_matrix(after.rotation @ before.rotation.T).as_euler("YXZ")[0]
        turn = Rotation.from_euler("y", yaw).as_matrix()
        from_neck = head.translation - before.to_booth(neck)
        return Pose(turn @ head.rotation, after.to_booth(neck) + turn @ from_neck)


def align(
    snapshot: Snapshot, front: Shot, calibration: Calibration, networks: Networks
) -> Turnaround:
    if snapshot.depth is None or calibration.depth is None:
        raise BadTurnaround("The second shot has no depth map.")
    silhouette, portraits = (
        segment(snapshot.depth, calibration.depth),
        _portraits(snapshot, calibration),
    )
    if silhouette is None:
        raise BadTurnaround("Nobody is in the second shot.")
    if silhouette.people > 1:
        raise BadTurnaround("Someone else is in the second shot.")
    if any(
        find_faces(networks, portrait.pixels[::2, ::2].copy()) for portrait in portraits.values()
    ):
        raise BadTurnaround("The guest had not turned round for the second shot.")
    cut_off = silhouette.crown_cut_off or front.silhouette.crown_cut_off
    if not cut_off and abs(silhouette.height_m - front.silhouette.height_m) > _SAME_HEIGHT_M:
        raise BadTurnaround("The person in the second shot is not as tall as the one in the first.")
    if not trunk_is_clear(find_arms(silhouette)):
        raise BadTurnaround("The guest's arms were not held out in the second shot.")
    shot = Shot(silhouette, _posed_from_behind(front, without_skirt(front, silhouette)), BACK)
    facing = shot.motion("Hips").rotation[2, 2]
    overlap = (shot.inset_at(shot.solution.posed().points) > -0.002).mean()
    if -facing < np.cos(np.radians(_MOST_YAW_DEGREES)) or overlap < _LEAST_OVERLAP:
        raise BadTurnaround("The guest did not stand square, with their back to the cameras.")
    return Turnaround(shot, portraits)


def check_same_clothes(shots: Sequence[Shot], frames: Sequence[Picture]) -> None:
    """Someone else's back must not be put on a guest. Limbs look alike from either side."""
    front, back = map(_limb_colours, shots, frames)
    back *= np.clip(np.median((front + 1) / (back + 1)), 1 / _EXPOSURE, _EXPOSURE)
    if np.mean(difference(back, front) > 1) >= _MOST_UNLIKE:
        raise BadTurnaround("The person in the second shot is not dressed as the one in the first.")


def _limb_colours(shot: Shot, frame: Picture) -> Floats:
    """(8, 3) of the upper and lower half of each arm and leg."""
    motions, legs = shot.skinning(), slice(load_block().crotch, load_block().station(SHOE_Y))
    colours = []
    for piece, stations in (("sleeve", slice(None)), ("body", legs)):
        middle = np.s_[shot.side, :, stations, ACROSS // 2]
        for limb in frame.camera.project(
            carried(motions[piece][middle], shot.block[piece][middle])
        ):
            colours += [
                np.median(half, axis=0) for half in np.array_split(sample(frame.pixels, limb), 2)
            ]
    return np.array(colours)


def _portraits(snapshot: Snapshot, calibration: Calibration) -> dict[str, Picture]:
    portraits = {}
    for camera in calibration.cameras:
        if photo := snapshot.photos.get(camera.name):
            reduction = max(
                r for r in (1, 2, 4, 8) if r == 1 or min(camera.size) / r >= _BUST_SIDE_PX
            )
            pixels = photo.conform(camera.size, camera.orientation).decode(reduction)
            size = (pixels.shape[1], len(pixels))
            portraits[camera.name] = Picture(pixels, camera.cropped(0, 0, size, reduction))
    return portraits


def _posed_from_behind(front: Shot, silhouette: Silhouette) -> Solution:
    """The first shot's body, turned round and then posed by ICP. Its shape is kept."""
    first = solution = _first_guess(front, silhouette)
    spreads = np.full(first.turns.shape, _TURN_SPREAD)
    spreads[BONES.index("Hips"), 1] = _YAW_SPREAD
    for side in SIDES:
        spreads[[BONES.index(side + limb) for limb in ("Arm", "ForeArm")], 1:] = _ARM_SPREAD
        spreads[BONES.index(f"{side}UpLeg"), 2] = _ARM_SPREAD
    # Both shots stand on one floor.
    precision = np.r_[spreads.ravel(), 1, 0.0002, 1] ** -2
    for reach_m in _REACHES_M:
        terms = [
            replace(term, jacobian=term.jacobian[:, len(first.weights) :])
            for term in match_skin(solution.posed(), silhouette, reach_m)
        ]
        turned_by = Rotation.from_rotvec(solution.turns) * Rotation.from_rotvec(first.turns).inv()
        deviation = np.r_[turned_by.as_rotvec().ravel(), solution.shift - first.shift]
        step = gauss_newton_step(terms, precision, deviation)
        turns = Rotation.from_rotvec(step[:-3].reshape(-1, 3)) * Rotation.from_rotvec(
            solution.turns
        )
        solution = replace(solution, turns=turns.as_rotvec(), shift=solution.shift + step[-3:])
    return solution


def _first_guess(front: Shot, silhouette: Silhouette) -> Solution:
    before, turns = front.solution, front.solution.turns.copy()
    hips, half_turn = BONES.index("Hips"), Rotation.from_euler("y", np.pi)
    turns[hips] = (half_turn * Rotation.from_rotvec(turns[hips] * [1, 0, 1])).as_rotvec()
    arms = zip(SIDES.items(), find_arms(front.silhouette), find_arms(silhouette)[::-1], strict=True)
    for (side, sign), then, now in arms:
        if then and now:
            turns[BONES.index(f"{side}Arm"), 2] -= sign * np.radians(
                now.droop_degrees - then.droop_degrees
            )
    shift = before.shift + (silhouette.head - front.silhouette.head) * [1, 0, 1]
    return replace(before, turns=turns, shift=shift)
