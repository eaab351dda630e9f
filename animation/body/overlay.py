"""A clip of motion capture as a gesture: blended over the body's own motion while it lasts."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from animation.body.bvh import read_bvh
from animation.body.bvh_map import read_bvh_map
from animation.body.retarget import retarget
from animation.clip import Motion
from animation.curves import plateau
from boothkit.arrays import Floats
from boothkit.errors import InputError
from fitting.figure.model import Bones

FADE_S = 0.4


def read_clip(folder: Path | None, name: str, bones: Bones) -> Motion:
    """Its mapping file, if it needs one, is beside it with the suffix .json."""
    if folder is None or Path(name).name != name:
        raise InputError(
            f"There is no gesture {name[:40]!r}.", "Give the folder that holds it, and no path."
        )
    capture, mapping = read_bvh(folder / name), (folder / name).with_suffix(".json")
    return retarget(capture, bones, 0, read_bvh_map(mapping, capture) if mapping.exists() else None)


def overlaid(motion: Motion, clip: Motion, start_s: float) -> Motion:
    """The clip plays from `start_s`. Its first and last poses are faded into, and out of."""
    share = plateau(motion.times, start_s, start_s + clip.times[-1], FADE_S, FADE_S)
    frames = np.searchsorted(clip.times, motion.times - start_s - 1e-6).clip(0, len(clip.times) - 1)
    turns, still = dict(motion.turns), Rotation.identity(len(frames))
    for bone, captured in clip.turns.items():
        turns[bone] = _slerp(turns.get(bone, still), captured[frames], share)
    shift = motion.shift + share[:, None] * (clip.shift[frames] - motion.shift)
    return Motion(motion.times, turns, shift)


def _slerp(first: Rotation, second: Rotation, share: Floats) -> Rotation:
    return first * Rotation.from_rotvec((first.inv() * second).as_rotvec() * share[:, None])
