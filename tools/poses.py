"""Poses for checking how an avatar bends."""

from scipy.spatial.transform import Rotation

from fitting.figure.model import Pose
from fitting.figure.poses import ARMS_DOWN, curl, symmetric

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
WALK: Pose = {
    **ARMS_DOWN,
    "LeftUpLeg": Rotation.from_euler("x", -28, degrees=True),
    "LeftLeg": Rotation.from_euler("x", 12, degrees=True),
    "RightUpLeg": Rotation.from_euler("x", 16, degrees=True),
    "RightLeg": Rotation.from_euler("x", 30, degrees=True),
}
SITTING: Pose = {
    **ARMS_DOWN,
    **symmetric({"LeftUpLeg": (-85, 0, 0), "LeftLeg": (85, 0, 0), "LeftForeArm": (0, -60, 0)}),
}
