"""The shapes that bodies are fitted with, from MakeHuman's targets."""

import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.geometry.mesh import neighbour_mean
from tools.bake.makehuman import MakeHuman
from tools.bake.skeleton import Poser

ANCESTRIES = ("african", "asian", "caucasian")
_BUILDS = ("female", "male")
# Each runs from -1 to 1. A name that starts with "l-" stands for both sides.
_LOCAL = {
    "bust": "torso/measure-bust-circ",
    "underbust": "torso/measure-underbust-circ",
    "waist": "torso/measure-waist-circ",
    "hips": "torso/measure-hips-circ",
    "shoulders": "torso/measure-shoulder-dist",
    "back-length": "torso/measure-napetowaist-dist",
    "loin-length": "torso/measure-waisttohip-dist",
    "back-muscle": "torso/torso-muscle-dorsi",
    "chest-muscle": "torso/torso-muscle-pectoral",
    "torso-depth": "torso/torso-scale-depth",
    "torso-width": "torso/torso-scale-horiz",
    "torso-taper": "torso/torso-vshape",
    "hip-depth": "hip/hip-scale-depth",
    "hip-width": "hip/hip-scale-horiz",
    "hip-length": "hip/hip-scale-vert",
    "belly": "stomach/stomach-pregnant",
    "upper-arm-length": "arms/measure-upperarm-length",
    "upper-arm-girth": "arms/measure-upperarm-circ",
    "upper-arm-fat": "arms/l-upperarm-fat",
    "forearm-length": "arms/measure-lowerarm-length",
    "forearm-fat": "arms/l-lowerarm-fat",
    "thigh-length": "legs/measure-upperleg-height",
    "thigh-girth": "legs/measure-thigh-circ",
    "thigh-fat": "legs/l-upperleg-fat",
    "knee-girth": "legs/measure-knee-circ",
    "shin-length": "legs/measure-lowerleg-height",
    "calf-girth": "legs/measure-calf-circ",
    "shin-fat": "legs/l-lowerleg-fat",
    "neck-length": "neck/measure-neck-height",
}
_FOLDED = ("fat-incr", "fat-place", "weight-incr", "muscle-decr", "age")
_FOLD_SMOOTHINGS = 8


def adult(source: MakeHuman, build: str, age: str = "young") -> Floats:
    """One end of MakeHuman's shape axis, averaged over its three ancestries."""
    return np.mean([source.target(f"macrodetails/{a}-{build}-{age}") for a in ANCESTRIES], axis=0)


def average_adult(source: MakeHuman) -> Floats:
    return np.mean([adult(source, build) for build in _BUILDS], axis=0)


def macro_targets(source: MakeHuman) -> dict[str, Floats]:
    """Whole-body shapes, relative to the average adult."""

    def both(pattern: str) -> Floats:
        return np.mean([source.target("macrodetails/" + pattern.format(b)) for b in _BUILDS], 0)

    average = average_adult(source)
    usual = "{}-young-averagemuscle-averageweight"
    return {
        "shape-axis": adult(source, "male") - average,  # -1 feminine to 1 masculine
        "age": np.mean([adult(source, build, "old") for build in _BUILDS], axis=0) - average,
        "weight-incr": both("universal-{}-young-averagemuscle-maxweight"),
        "weight-decr": both("universal-{}-young-averagemuscle-minweight"),
        "muscle-incr": both("universal-{}-young-maxmuscle-averageweight"),
        "muscle-decr": both("universal-{}-young-minmuscle-averageweight"),
        "fat-incr": both("universal-{}-young-minmuscle-maxweight"),
        "height-incr": both(f"height/{usual}-maxheight"),
        "height-decr": both(f"height/{usual}-minheight"),
    }


def _half_range(source: MakeHuman, stem: str) -> Floats:
    return (source.target(f"{stem}-incr") - source.target(f"{stem}-decr")) / 2


def body_targets(source: MakeHuman, pose: Poser, vertices: Floats) -> dict[str, Floats]:
    """Offsets of the T-pose, over base vertices and joints. Only `stature` changes the height.

    Each shape is posed afresh: turning its offsets alone would also turn the part of them that
    only carries a limb along.
    """
    macro = macro_targets(source)
    shapes = {name: offsets for name, offsets in macro.items() if "height" not in name}
    shapes["stature"] = (macro["height-incr"] - macro["height-decr"]) / 8
    # MakeHuman's child is ten years old, and its baby one.
    for name, age in (("child", "child"), ("infant", "baby")):
        shapes[name] = np.mean([adult(source, build, age) for build in _BUILDS], axis=0)
        shapes[name] -= average_adult(source)
    fat = "macrodetails/universal-{}-young-minmuscle-maxweight"
    shapes["fat-place"] = (source.target(fat.format("male")) - macro["fat-incr"]) / 2
    cup = "breast/female-young-averagemuscle-averageweight-{}cup-averagefirmness"
    shapes["breasts"] = (source.target(cup.format("max")) - source.target(cup.format("min"))) / 4
    for name, stem in _LOCAL.items():
        sides = {stem, stem.replace("/l-", "/r-")}
        shapes[name] = np.sum([_half_range(source, side) for side in sides], axis=0)

    rest = pose(vertices)
    targets = {name: pose(vertices + offsets) - rest for name, offsets in shapes.items()}
    # Fat is sculpted with the folds of bare skin, which clothes bridge.
    neighbours = neighbour_mean(source.mesh.quads, len(rest))
    level = rest[:, 1] / rest[:, 1].max()
    clothed = smoothstep(0.1, 0.2, level) * smoothstep(0.89, 0.86, level)
    clothed *= smoothstep(0.4, 0.3, abs(rest[:, 0])) * (np.arange(len(rest)) < len(vertices))
    for offsets in (targets[name] for name in _FOLDED):
        for _ in range(_FOLD_SMOOTHINGS):
            offsets += 0.5 * clothed[:, None] * (neighbours @ offsets - offsets)
    targets["size"] = rest / 10
    skin = source.mesh.group_vertices("body")
    crown = skin[rest[skin, 1].argmax()]
    stature = targets.pop("stature")
    stature /= stature[crown, 1]  # so that its weight is in metres
    even = {name: offsets - offsets[crown, 1] * stature for name, offsets in targets.items()}
    return {"stature": stature, **even}
