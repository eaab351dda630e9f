"""Poses for checking how an avatar bends."""

from fitting.figure.model import Pose
from fitting.figure.poses import curl, symmetric

SQUAT: Pose = symmetric(
    {
        "Hips": (20, 0, 0),
        "Spine": (8, 0, 0),
        "Head": (-20, 0, 0),
        "LeftUpLeg": (-95, 12, 0),
        "LeftLeg": (105, 0, 0),
        "LeftFoot": (-30, 0, 0),
        "LeftArm": (0, -70, -20),
    }
)
FISTS: Pose = symmetric(
    {
        "LeftHandThumb1": (25, 12, -10),
        "LeftHandThumb2": (10, 35, -20),
        "LeftHandThumb3": (0, 60, -10),
    }
    | curl(80, 95, 60)
)
TURNED_HEAD: Pose = symmetric({"Neck": (0, 20, 0), "Head": (-8, 40, 0)})
