"""Is one person on the mark, with their arms out?"""

import numpy as np

from fitting.checks.advice import Advice
from fitting.vision import landmarks as marks
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import find_arms, is_seated
from fitting.vision.observations import Observations
from fitting.vision.view import View

_SECOND_FACE = 0.5  # of the first's size; anything smaller is far behind, or a picture
_BEHIND_THE_MARK_M = (-0.6, 0.45)  # the least and the most, of the front of the body
_LOWEST_USUAL_CROWN_M = 1.45
_MOST_OFFSET_M = 0.35
_NOTICEABLE_OFFSET_M = 0.15  # enough to be why the cameras missed a face
_DROOP_RANGE_DEG = (-25, 35)
_MOST_SWING_DEG = 35
_ARMS_OUT = (
    "Hold both arms straight out to the sides, like a T. "
    "If you cannot, tell the operator your height."
)
_LEAST_REACH = 0.29  # of the height; a straight arm reaches about 0.39


def check_alone(observations: Observations) -> Advice | None:
    faces = (view.face_patches for view in observations.views)
    crowded = any(len(seen) > 1 and seen[1].side > _SECOND_FACE * seen[0].side for seen in faces)
    if crowded or (observations.silhouette and observations.silhouette.people > 1):
        return Advice("many_people", "One person at a time: everyone else, please step away.")
    return None


def check_mark(observations: Observations, *, measuring: bool = True) -> Advice | None:
    """With `measuring` off, the depth sensor need not see the guest well."""
    silhouette = observations.silhouette
    in_frame = all(map(_face_in_frame, observations.views))
    leeway_m = _MOST_OFFSET_M if in_frame and len(observations.faces) >= 2 else _NOTICEABLE_OFFSET_M
    if step := _step_to_mark(observations, leeway_m):
        return Advice("off_mark", f"Take a step {step}, onto the mark.")
    if not in_frame:
        return Advice("off_mark", "Stand on the mark, so that the cameras see your whole face.")
    if measuring and observations.has_depth and observations.faces and not silhouette:
        return Advice("off_mark", "Stand on the mark, with nothing in front of you.")
    if silhouette and silhouette.cluttered and not is_seated(silhouette):
        return Advice("off_mark", "Stand on the mark, clear of everything else.")
    return None


def is_below_the_cameras(observations: Observations) -> bool:
    """Whether a short or seated guest, on the mark, may be why no face is seen."""
    silhouette = observations.silhouette
    on_mark = _step_to_mark(observations, _NOTICEABLE_OFFSET_M) is None
    return silhouette is not None and on_mark and silhouette.height_m < _LOWEST_USUAL_CROWN_M


def check_arms(silhouette: Silhouette | None) -> Advice | None:
    """A seated guest is not measured, so their arms do not matter."""
    if silhouette is None or is_seated(silhouette):
        return None
    for arm in find_arms(silhouette):
        if arm is None or arm.droop_degrees > _DROOP_RANGE_DEG[1]:
            return Advice("not_t_pose", _ARMS_OUT)
        if arm.droop_degrees < _DROOP_RANGE_DEG[0]:
            return Advice("not_t_pose", "Hold your arms straight, level with your shoulders.")
        if abs(arm.swing_degrees) > _MOST_SWING_DEG:
            return Advice("not_t_pose", "Face the cameras, with your arms out to the sides.")
        if arm.reach_m < _LEAST_REACH * silhouette.height_m and not arm.cut_off:
            return Advice("not_t_pose", "Straighten your arms, right out to the sides.")
    return None


def _step_to_mark(observations: Observations, leeway_m: float) -> str | None:
    """None also where the calibration does not know the mark: only the cameras can tell then."""
    silhouette, sensor = observations.silhouette, observations.calibration.depth
    if silhouette is None or sensor is None or (mark := silhouette.view.mark(sensor)) is None:
        return None
    to_left_m, _, ahead_m = silhouette.centre - mark
    if abs(to_left_m) > leeway_m:
        return "to your right" if to_left_m > 0 else "to your left"
    least, most = _BEHIND_THE_MARK_M
    if -ahead_m < least:
        return "back"
    return "forward" if -ahead_m > most else None


def _face_in_frame(view: View) -> bool:
    """Brows, eyes and lips: the outline's landmarks can lie outside a well-framed close-up."""
    if view.face is None:
        return True
    features = np.concatenate([marks.RIGHT_BROW, marks.LEFT_BROW, *marks.EYES, marks.OUTER_LIPS])
    pixels = view.full_size(view.face.landmarks[features])
    return bool(((pixels >= 0) & (pixels < view.camera.size)).all())
