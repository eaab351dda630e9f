"""The VRMC_vrm extension, which makes a GLB a VRM 1.0."""

from fitting.export.container import Json
from fitting.figure.eyes import GAZE_DEGREES
from fitting.figure.face.expressions import SIDES
from fitting.figure.face.visemes import both
from fitting.figure.model import Model

UNNAMED = "Booth guest"

_TRUNK = {
    "hips": "Hips",
    "spine": "Spine",
    "chest": "Spine1",
    "upperChest": "Spine2",
    "neck": "Neck",
    "head": "Head",
}
_FINGERS = {"Index": "Index", "Middle": "Middle", "Ring": "Ring", "Little": "Pinky"}
_PAIRED = {
    "Eye": "Eye",
    "Shoulder": "Shoulder",
    "UpperArm": "Arm",
    "LowerArm": "ForeArm",
    "Hand": "Hand",
    "UpperLeg": "UpLeg",
    "LowerLeg": "Leg",
    "Foot": "Foot",
    "Toes": "ToeBase",
    "ThumbMetacarpal": "HandThumb1",
    "ThumbProximal": "HandThumb2",
    "ThumbDistal": "HandThumb3",
} | {
    finger + segment: f"Hand{mixamo}{number}"
    for finger, mixamo in _FINGERS.items()
    for number, segment in enumerate(("Proximal", "Intermediate", "Distal"), 1)
}
HUMANOID = _TRUNK | {
    side.lower() + vrm: side + mixamo for side in SIDES for vrm, mixamo in _PAIRED.items()
}

EMOTIONS = {
    "happy": {"jawOpen": 0.14}
    | both(mouthSmile=0.65, cheekSquint=0.3, mouthUpperUp=0.3, mouthLowerDown=0.4),
    "angry": both(browDown=1.0, noseSneer=0.5, eyeSquint=0.5, mouthFrown=0.4, mouthPress=0.2),
    "sad": {"browInnerUp": 1.0, "mouthShrugLower": 0.3} | both(mouthFrown=0.9),
    "relaxed": both(mouthSmile=0.3, eyeSquint=0.3),
    "surprised": {"browInnerUp": 0.9, "jawOpen": 0.35} | both(browOuterUp=0.8, eyeWide=0.7),
}
_PRESETS: dict[str, dict[str, float]] = EMOTIONS | {
    "aa": {"viseme_aa": 1},
    "ih": {"viseme_I": 1},
    "ou": {"viseme_U": 1},
    "ee": {"viseme_E": 1},
    "oh": {"viseme_O": 1},
    "blink": both(eyeBlink=1),
    "blinkLeft": {"eyeBlinkLeft": 1},
    "blinkRight": {"eyeBlinkRight": 1},
    "lookUp": both(eyeLookUp=1),
    "lookDown": both(eyeLookDown=1),
    "lookLeft": {"eyeLookOutLeft": 1, "eyeLookInRight": 1},
    "lookRight": {"eyeLookInLeft": 1, "eyeLookOutRight": 1},
    "neutral": {},
}
_GAZE_MAPS = {
    "HorizontalInner": "In",
    "HorizontalOuter": "Out",
    "VerticalDown": "Down",
    "VerticalUp": "Up",
}


def vrm_extension(model: Model, name: str, part_nodes: dict[str, int], thumbnail: int) -> Json:
    """Bone i is node i; `part_nodes` gives each part's node, and `thumbnail` an image."""
    bones = {vrm: {"node": model.bones.names.index(bone)} for vrm, bone in HUMANOID.items()}
    annotations = [
        {"node": node, "type": "both" if part == "Body" else "thirdPersonOnly"}
        for part, node in part_nodes.items()
    ]
    morphing = [
        node for part, node in part_nodes.items() if any(s.morphs for s in model.parts[part])
    ]
    return {
        "specVersion": "1.0",
        "meta": _meta(name, thumbnail),
        "humanoid": {"humanBones": bones},
        "firstPerson": {"meshAnnotations": annotations},
        "lookAt": _look_at(model),
        "expressions": _expressions(model.morph_names, morphing),
    }


def _meta(name: str, thumbnail: int) -> Json:
    """The guest is the author, and the only one who may wear it."""
    return {
        "name": name or UNNAMED,
        "authors": [name or UNNAMED],
        "thumbnailImage": thumbnail,
        "licenseUrl": "https://vrm.dev/licenses/1.0/",
        "avatarPermission": "onlyAuthor",
        "commercialUsage": "personalProfit",
        "creditNotation": "unnecessary",
        "allowRedistribution": False,
        "modification": "allowModification",
    }


def _look_at(model: Model) -> Json:
    """The eyes point straight at their target, as far as they can turn."""
    look_at: Json = {
        "type": "bone",
        "offsetFromHeadBone": model.bones.local("Head", model.between_eyes).tolist(),
    }
    for name, way in _GAZE_MAPS.items():
        limit = abs(sum(GAZE_DEGREES[way]))
        look_at[f"rangeMap{name}"] = {"inputMaxValue": limit, "outputScale": limit}
    return look_at


def _expressions(morphs: tuple[str, ...], nodes: list[int]) -> Json:
    def expression(weights: dict[str, float]) -> Json:
        binds = [
            {"node": node, "index": morphs.index(m), "weight": w}
            for node in nodes
            for m, w in weights.items()
        ]
        return {"morphTargetBinds": binds} if binds else {}

    presets = {name: expression(weights) for name, weights in _PRESETS.items()}
    presets["surprised"]["overrideBlink"] = "blend"  # widened lids would not meet
    return {"preset": presets, "custom": {name: expression({name: 1}) for name in morphs}}
