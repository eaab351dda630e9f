"""The named points of a face. Each is one of MediaPipe's landmarks; left is the person's own."""

# Down the middle of the face, so that they lie on a profile's outline.
ON_OUTLINE = {
    "forehead": 151,
    "between_brows": 9,
    "nose_root": 168,
    "nose_bridge": 195,
    "nose_tip": 4,
    "nose_base": 2,
    "upper_lip": 0,
    "between_lips": 13,
    "lower_lip": 17,
    "chin_groove": 18,
    "chin": 199,
    "under_chin": 152,
}
_PAIRS = {
    "brow_inner": (107, 336),
    "brow_outer": (46, 276),
    "eye_inner": (133, 362),
    "eye_outer": (33, 263),
    "upper_lid": (159, 386),
    "lower_lid": (145, 374),
    "nose_wing": (129, 358),
    "mouth_corner": (61, 291),
}
SIDES = {
    side: {f"{side}_{name}": pair[index] for name, pair in _PAIRS.items()}
    for index, side in enumerate(("right", "left"))
}
IN_PROFILE = ON_OUTLINE | SIDES["right"] | SIDES["left"]
IN_FRONT = IN_PROFILE | {"right_pupil": 468, "left_pupil": 473}
