"""The shapes that bodies are fitted with, as offsets (n, 3) of MakeHuman's base mesh."""

import numpy as np

from boothkit.arrays import Floats
from tools.bake.makehuman import MakeHuman

ANCESTRIES = ("african", "asian", "caucasian")
_BUILDS = ("female", "male")
_LOCAL_FOLDERS = ("torso", "hip", "stomach", "arms", "legs", "buttocks", "neck")
_UNUSED = ("trans", "navel", "tone", "valgus")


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


def body_targets(source: MakeHuman) -> dict[str, Floats]:
    """The macro shapes, and symmetric local ones that run from -1 to 1."""
    targets = macro_targets(source)
    for folder in _LOCAL_FOLDERS:
        for name in source.target_names(folder):
            if name.endswith("-incr") and name[:2] != "r-" and not any(w in name for w in _UNUSED):
                stem = name.removesuffix("-incr")
                twins = [stem, "r" + stem[1:]] if stem.startswith("l-") else [stem]
                targets[stem.removeprefix("l-")] = np.sum(
                    [_half_range(source, f"{folder}/{twin}") for twin in twins], axis=0
                )
    return targets


def _half_range(source: MakeHuman, stem: str) -> Floats:
    return (source.target(f"{stem}-incr") - source.target(f"{stem}-decr")) / 2
