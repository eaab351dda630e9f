"""Is one person on the mark, with their arms out?"""

import numpy as np

from fitting.checks.advice import Advice
from fitting.vision import landmarks as marks
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import find_arms
from fitting.vision.observations import Observations
from fitting.vision.view import View

_SECOND_FACE = 0.5  # of the first's size; anything smaller is far behind, or a picture
# From the depth sensor to the front of the body, which is about 1.8 m on a mark at 1.9 m.
_DISTANCE_RANGE_M = (1.3, 2.35)
_MOST_OFFSET_M = 0.35
_NOTICEABLE_OFFSET_M = 0.15  # enough to be why the cameras missed a face
_DROOP_RANGE_DEG = (-25, 35)
_MOST_SWING_DEG = 35
_LEAST_REACH = 0.29  # of the height; a straight arm reaches about 0.39


def check_alone(observations: Observations) -> Advice | None:
    faces = (view.face_patches for view in observations.views)
    crowded = any(len(seen) > 1 and seen[1].side > _SECOND_FACE * seen[0].side for seen in faces)
    if crowded or (observations.silhouette and observations.silhouette.people > 1):
        return Advice("many_people", "One person at a time: everyone else, please step away.")
    return None


def check_mark(observations: Observations) -> Advice | None:
    silhouette = observations.silhouette
    in_frame = all(map(_face_in_frame, observations.views))
    leeway_m = _MOST_OFFSET_M if in_frame and len(observations.faces) >= 2 else _NOTICEABLE_OFFSET_M
    if silhouette and (step := _step_to_mark(silhouette, leeway_m)):
        return Advice("off_mark", f"Take a step {step}, onto the mark.")
    if not in_frame:
        return Advice("off_mark", "Stand on the mark, so that the cameras see your whole face.")
    if observations.has_depth and observations.faces and not silhouette:
        return Advice("off_mark", "Stand on the mark, with nothing in front of you.")
    return None


def check_arms(silhouette: Silhouette | None) -> Advice | None:
    if silhouette is None:
        return None
    for arm in find_arms(silhouette):
        if arm is None or arm.droop_degrees > _DROOP_RANGE_DEG[1]:
            return Advice("not_t_pose", "Hold both arms straight out to the sides, like a T.")
        if arm.droop_degrees < _DROOP_RANGE_DEG[0]:
            return Advice("not_t_pose", "Hold your arms straight, level with your shoulders.")
        if abs(arm.swing_degrees) > _MOST_SWING_DEG:
            return Advice("not_t_pose", "Face the cameras, with your arms out to the sides.")
        if arm.reach_m < _LEAST_REACH * silhouette.height_m and not arm.cut_off:
            return Advice("not_t_pose", "Straighten your arms, right out to the sides.")
    return None


def _step_to_mark(silhouette: Silhouette, leeway_m: float) -> str | None:
    if abs(silhouette.offset_m) > leeway_m:
        return "to your right" if silhouette.offset_m > 0 else "to your left"
    nearest, furthest = _DISTANCE_RANGE_M
    if silhouette.distance_m < nearest:
        return "back"
    return "forward" if silhouette.distance_m > furthest else None


def _face_in_frame(view: View) -> bool:
    """Brows, eyes and lips: the outline's landmarks can lie outside a well-framed close-up."""
    if view.face is None:
        return True
    features = np.concatenate([marks.RIGHT_BROW, marks.LEFT_BROW, *marks.EYES, marks.OUTER_LIPS])
    pixels = view.full_size(view.face.landmarks[features])
    return bool(((pixels >= 0) & (pixels < view.camera.size)).all())
