"""A few poses, for previews and for checking how an avatar bends."""

from scipy.spatial.transform import Rotation

from fitting.outfit.model import Pose

Degrees = tuple[float, float, float]  # about X, then Y, then Z

_FINGERS = ("Index", "Middle", "Ring", "Pinky")


def symmetric(turns: dict[str, Degrees]) -> dict[str, Rotation]:
    """A pose whose right side mirrors the turns given for the left."""
    mirrored = {name.replace("Left", "Right"): (x, -y, -z) for name, (x, y, z) in turns.items()}
    return {name: Rotation.from_euler("xyz", a, True) for name, a in (mirrored | turns).items()}


def _curl(*degrees: float) -> dict[str, Degrees]:
    knuckles = list(enumerate(degrees, 1))
    return {f"LeftHand{finger}{k}": (0, 0, -angle) for finger in _FINGERS for k, angle in knuckles}


ARMS_DOWN: Pose = symmetric(
    {
        "LeftShoulder": (0, 0, -7),
        "LeftArm": (0, 0, -68),
        "LeftForeArm": (0, -14, -3),
        "LeftHandThumb1": (20, 12, -10),
    }
    | _curl(14, 22, 12)
)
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
    | _curl(80, 95, 60)
)
TURNED_HEAD: Pose = symmetric({"Neck": (0, 20, 0), "Head": (-8, 40, 0)})
