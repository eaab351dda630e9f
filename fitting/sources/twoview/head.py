"""A head from the two views, by each of the methods that can be compared."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from calibration.camera import Camera, triangulate
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.constraints import with_lips_together
from fitting.shape.head.dense import Sighting, nearest_on_rays
from fitting.sources.twoview.blend import Blend, fit_blend
from fitting.sources.twoview.features import IN_PROFILE, ON_OUTLINE
from fitting.sources.twoview.parts import adapt_parts, align_rigidly
from fitting.sources.twoview.views import Front, Side
from fitting.vision import landmarks as marks

_OWN_CARRIAGE, _MOST_NOD = 0.7, np.radians(7)  # a tilted camera must not tilt the head far


@dataclass(frozen=True, eq=False)
class Adapted:
    points: Floats  # (head points, 3) metres, rig frame; only the face has been fitted
    front: Camera  # both in that frame
    side: Camera
    in_profile: Floats  # (468, 2) pixels of the landmarks


def rough_head(front: Front, side: Side, calibrated: bool) -> Blend:
    """Good enough to tell hair from skin by, though it takes a fringe for the forehead."""
    return fit_blend(front, side, calibrated, use_cheek=False)


def adapt_head(front: Front, side: Side, calibrated: bool, method: str) -> Adapted:
    """`method` is full, paper, front or rigid."""
    blend = fit_blend(
        front, side, calibrated, use_side=method != "front", use_cheek=method == "full"
    )
    sighting = Sighting(blend.front, with_lips_together(front.landmarks)[: marks.MESH_COUNT])
    targets = nearest_on_rays(landmark_sites() @ blend.points, [sighting])
    in_profile = blend.side.project(targets)
    if method != "front":
        in_profile = _profile_points(blend, side, in_profile)
        targets = triangulate([blend.front, blend.side], [sighting.landmarks, in_profile])

    pivot = load_anatomy().eye_level
    generic = method in ("paper", "rigid")
    pose, points = align_rigidly(load_anatomy().points if generic else blend.points, targets)
    if method != "rigid":
        points = adapt_parts(points, pose.to_rig(targets))
    if method == "full" and not calibrated:
        nod = _carriage(pose.camera_in_rig(blend.front), pose.camera_in_rig(blend.side))
        pose, points = (
            pose.nudged(np.r_[nod.as_rotvec(), 0, 0, 0], pivot),
            nod.inv().apply(points - pivot) + pivot,
        )
    ahead, beside = (pose.camera_in_rig(camera) for camera in (blend.front, blend.side))
    return Adapted(points, ahead, beside, in_profile)


def _carriage(front: Camera, side: Camera) -> Rotation:
    """The nod from how the person carries their head to how it best matches the rig's.

    A receding chin matches best when the head is bowed. People hold theirs level for a portrait.
    """
    ahead, up = -front.rotation[2], -side.rotation[1]
    pitches = np.arctan2(-ahead[1], ahead[2]), np.arctan2(up[2], up[1])
    return Rotation.from_rotvec(
        [np.clip(_OWN_CARRIAGE * np.mean(pitches), -_MOST_NOD, _MOST_NOD), 0, 0]
    )


def pupils_of(points: Floats, front: Sighting) -> Floats:
    """(2, 3) where the front photograph shows them, at the depth of a head's lids."""
    lids = np.array([points[eye.edge].mean(axis=0) for eye in load_anatomy().eyes])
    return nearest_on_rays(lids, [Sighting(front.camera, front.landmarks[marks.PUPILS])])


def _profile_points(blend: Blend, side: Side, guessed: Floats) -> Floats:
    """The `guessed` pixels (468, 2), with those that were given or are on the outline put right."""
    pixels = guessed.copy()
    if side.silhouette is not None:
        middle, outline = list(ON_OUTLINE.values()), side.silhouette.outline
        own = blend.side.project(landmark_sites()[middle] @ blend.points)
        gaps = np.linalg.norm(own[:, None] - outline, axis=2)
        near = gaps.min(axis=1) < 0.003 * abs(side.layout.turn)
        pixels[middle] = np.where(near[:, None], outline[gaps.argmin(axis=1)], own)
    for name, pixel in side.given.items():
        pixels[IN_PROFILE[name]] = pixel
    return pixels
