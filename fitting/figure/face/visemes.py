"""The 15 Oculus visemes, composed from the face units."""

TONGUE_UP = "tongueUp"  # an ingredient that ARKit lacks; it is not exported


def both(**weights: float) -> dict[str, float]:
    """The left and right units of each name, at its weight."""
    return {name + side: w for name, w in weights.items() for side in ("Left", "Right")}


VISEMES: dict[str, dict[str, float]] = {
    "viseme_sil": {},
    "viseme_PP": {"mouthRollLower": 0.25, "mouthRollUpper": 0.2} | both(mouthPress=0.25),
    "viseme_FF": {"jawOpen": 0.06, "mouthRollLower": 0.75, "mouthShrugLower": 0.2}
    | both(mouthUpperUp=0.5),
    "viseme_TH": {"jawOpen": 0.2, "tongueOut": 0.5, TONGUE_UP: 0.3} | both(mouthUpperUp=0.25),
    "viseme_DD": {"jawOpen": 0.14, TONGUE_UP: 0.8} | both(mouthUpperUp=0.25, mouthLowerDown=0.35),
    "viseme_kk": {"jawOpen": 0.22} | both(mouthStretch=0.2, mouthUpperUp=0.2, mouthLowerDown=0.25),
    "viseme_CH": {"jawOpen": 0.04, "mouthFunnel": 0.55, "mouthPucker": 0.2}
    | both(mouthUpperUp=0.35, mouthLowerDown=0.4),
    "viseme_SS": {"jawOpen": 0.02}
    | both(mouthSmile=0.12, mouthStretch=0.2, mouthUpperUp=0.35, mouthLowerDown=0.65),
    "viseme_nn": {"jawOpen": 0.19, TONGUE_UP: 1.4} | both(mouthUpperUp=0.1),
    "viseme_RR": {"jawOpen": 0.1, "mouthFunnel": 0.35, "mouthPucker": 0.45, TONGUE_UP: 0.4},
    "viseme_aa": {"jawOpen": 0.52} | both(mouthUpperUp=0.25, mouthLowerDown=0.2),
    "viseme_E": {"jawOpen": 0.26}
    | both(mouthSmile=0.15, mouthStretch=0.3, mouthUpperUp=0.3, mouthLowerDown=0.35),
    "viseme_I": {"jawOpen": 0.12}
    | both(mouthSmile=0.28, mouthStretch=0.25, mouthUpperUp=0.25, mouthLowerDown=0.45),
    "viseme_O": {"jawOpen": 0.36, "mouthFunnel": 0.45, "mouthPucker": 0.65},
    "viseme_U": {"jawOpen": 0.12, "mouthFunnel": 0.35, "mouthPucker": 1.0},
}
