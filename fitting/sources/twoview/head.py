"""A head from the two views, by each of the methods that can be compared."""

from dataclasses import dataclass

import numpy as np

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

    generic = method in ("paper", "rigid")
    pose, points = align_rigidly(load_anatomy().points if generic else blend.points, targets)
    if method != "rigid":
        points = adapt_parts(points, pose.to_rig(targets))
    ahead, beside = (pose.camera_in_rig(camera) for camera in (blend.front, blend.side))
    return Adapted(points, ahead, beside, in_profile)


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
