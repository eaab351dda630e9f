"""Is the face square on, at rest, and with its eyes open?"""

from collections.abc import Sequence

import numpy as np

from boothkit.arrays import Ints
from fitting.checks.advice import Advice
from fitting.checks.expression import (
    brow_height_mm,
    furrow_depth,
    iris_contrast,
    lid_gap_mm,
    lip_gap_mm,
    mouth_shape,
)
from fitting.checks.portrait import Portrait
from fitting.vision import landmarks as marks
from fitting.vision.observations import Observations

_MOST_YAW_DEG = 18
_MOST_PITCH_DEG = 25
_MOST_ROLL_DEG = 15
# An eye's openness is its lid gap over a wide eye's, plus its iris's contrast, so that a clear
# iris excuses narrow lids and wide lids excuse a pale iris.
_WIDE_EYE_MM = 12
_LEAST_OPENNESS = 0.5  # of the two together
_WINK = 0.4  # a shut eye reads up to 0.25, and a narrow one in shade may read under 0.5
_LEAST_IRIS_CONTRAST = 0.15
_MOST_LIP_GAP_MM = 6.5
_MOST_SMILE = 0.96  # the mouth's width plus twice its corners' lift; about 0.75 at rest
# Some brows are low at rest, and some foreheads are lined. A scowl has both (action unit 4).
_LOW_BROWS_MM = 16.5  # 13 to 25 at rest
_DEEP_FURROW = 0.18  # up to 0.07 at rest, and 0.14 behind a thick frame


def check_head(observations: Observations) -> Advice | None:
    pose = observations.pose
    cameras = np.mean([face.crop.camera.centre for face in observations.faces], axis=0)
    yaw, pitch, roll = pose.angles_deg(cameras, pose.to_rig(observations.landmarks.mean(axis=0)))
    if abs(yaw) > _MOST_YAW_DEG:
        side = "right" if yaw > 0 else "left"
        return Advice("head_turned", f"Turn your head to your {side}, to face the cameras.")
    if abs(pitch) > _MOST_PITCH_DEG:
        move = "Lower" if pitch > 0 else "Lift"
        return Advice("head_turned", f"{move} your chin and look at the cameras.")
    if abs(roll) > _MOST_ROLL_DEG:
        return Advice("head_turned", "Hold your head upright.")
    return None


def check_eyes(portraits: Sequence[Portrait]) -> Advice | None:
    """Each view alone, since a blink can fall between the shutters."""
    for portrait in portraits:
        openness, contrast = np.array([_eye(portrait, lids) for lids in marks.EYES]).T
        # The landmarks may draw open eyes on closed lids. One hidden iris is only a fringe.
        narrow = openness.mean() < _LEAST_OPENNESS or openness.min() < _WINK
        if narrow or contrast.max() < _LEAST_IRIS_CONTRAST:
            return Advice("eyes_closed", "Keep both eyes open, with nothing covering them.")
    return None


def check_mouth(observations: Observations, portraits: Sequence[Portrait]) -> Advice | None:
    width, lift = mouth_shape(observations.pose.to_rig(observations.landmarks))
    if width + 2 * lift > _MOST_SMILE:
        return Advice("not_neutral", "Relax your face, without a smile. Your avatar smiles later.")
    if max(map(lip_gap_mm, portraits)) > _MOST_LIP_GAP_MM:
        return Advice("not_neutral", "Close your mouth gently and relax your face.")
    return None


def check_brows(portraits: Sequence[Portrait]) -> Advice | None:
    height, furrow = np.mean([(brow_height_mm(p), furrow_depth(p)) for p in portraits], axis=0)
    if height < _LOW_BROWS_MM and furrow > _DEEP_FURROW:
        return Advice("not_neutral", "Relax your brows and eyes. Your avatar frowns later.")
    return None


def _eye(portrait: Portrait, lids: Ints) -> tuple[float, float]:
    contrast = iris_contrast(portrait, lids)
    return lid_gap_mm(portrait, lids) / _WIDE_EYE_MM + contrast, contrast
