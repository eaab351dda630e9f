"""Writing poses, and the one that previews use."""

from scipy.spatial.transform import Rotation

from fitting.figure.model import Pose

Degrees = tuple[float, float, float]  # about X, then Y, then Z

_FINGERS = ("Index", "Middle", "Ring", "Pinky")


def symmetric(turns: dict[str, Degrees]) -> dict[str, Rotation]:
    """A pose whose right side mirrors the turns given for the left."""
    mirrored = {name.replace("Left", "Right"): (x, -y, -z) for name, (x, y, z) in turns.items()}
    return {name: Rotation.from_euler("xyz", a, True) for name, a in (mirrored | turns).items()}


def curl(*degrees: float) -> dict[str, Degrees]:
    knuckles = list(enumerate(degrees, 1))
    return {f"LeftHand{finger}{k}": (0, 0, -angle) for finger in _FINGERS for k, angle in knuckles}


ARMS_DOWN: Pose = symmetric(
    {
        "LeftShoulder": (0, 0, -7),
        "LeftArm": (0, 0, -68),
        "LeftForeArm": (0, -14, -3),
        "LeftHandThumb1": (20, 12, -10),
    }
    | curl(14, 22, 12)
)
