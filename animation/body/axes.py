"""Which way is up in a capture's world, and which way its performer faces."""

import logging

import numpy as np
from scipy.spatial.transform import Rotation

from animation.body.bvh import Poses
from animation.body.bvh_map import AXES, BvhMap
from animation.body.humanoid import Humanoid, leg_length
from boothkit.arrays import Floats, unit
from boothkit.errors import InputError

X, Y, Z = np.eye(3)

_DOUBTFUL_MARGIN = 0.25

log = logging.getLogger(__name__)


def frame(primary: Floats, secondary: Floats, to: tuple[Floats, Floats]) -> Rotation:
    """The turn that lays `primary` along `to[0]`, and `secondary` toward `to[1]`."""
    return Rotation.from_matrix(_basis(*to) @ _basis(primary, secondary).T)


def _basis(primary: Floats, secondary: Floats) -> Floats:
    first = unit(primary)
    third = np.cross(first, secondary)
    if np.linalg.norm(third) < 1e-9:  # any will do
        third = np.cross(first, np.eye(3)[np.abs(first).argmin()])
    return np.column_stack([first, np.cross(unit(third), first), unit(third)])


def leftward(humanoid: Humanoid, poses: Poses) -> Floats:
    """(frames, 3) unit vectors across the hips."""
    return unit(poses.span(humanoid["RightUpLeg"], humanoid["LeftUpLeg"]))


def headward(humanoid: Humanoid, poses: Poses) -> Floats:
    """(frames, 3) unit vectors from the hips to the head."""
    sockets = poses.between(humanoid["LeftUpLeg"], humanoid["RightUpLeg"])
    return unit(poses.places[humanoid["Head"]] - sockets)


def to_avatar_axes(
    label: str, humanoid: Humanoid, poses: Poses, rest: Poses | None, given: BvhMap
) -> Rotation:
    """From the file's world to one where +Y is up and the performer begins facing +Z."""
    up = _up(label, humanoid, poses, rest) if given.up is None else given.up
    if given.forward is None:
        return frame(up, leftward(humanoid, poses)[0], to=(Y, X))
    if given.forward @ up:
        raise InputError(f"{label}: forward is along the up axis.", "Mend the mapping file.")
    return frame(up, given.forward, to=(Y, Z))


def _up(label: str, humanoid: Humanoid, poses: Poses, rest: Poses | None) -> Floats:
    """People mostly stand, on a floor that stays put and is usually at zero."""
    leg = leg_length(humanoid, poses)
    places = np.array([poses.places[joint] for joint in humanoid.values()]) / leg
    ankles = poses.between(humanoid["LeftFoot"], humanoid["RightFoot"])
    stature = unit(poses.places[humanoid["Head"]] - ankles)

    def score(axis: Floats) -> float:
        lowest = (places @ axis).min(axis=0)
        low, high = np.percentile(lowest, [10, 70])
        standing = max(np.percentile(stature @ axis, 80), 0)
        on_zero = -0.05 < low < 0.15 and high - low < 0.15
        as_rest = rest is not None and headward(humanoid, rest)[0] @ axis > 0.8
        return standing - min(high - low, 0.4) + 0.6 * on_zero + 0.3 * as_rest + 0.3 * (axis @ Y)

    scores = {name: score(axis) for name, axis in AXES.items()}
    best, second = sorted(scores, key=lambda name: -scores[name])[:2]
    never_stands = np.percentile(stature @ AXES[best], 95) < 0.85
    if never_stands or scores[best] - scores[second] < _DOUBTFUL_MARGIN:
        log.warning(
            '%s: guessing that %s is up, and not %s. To choose, give "up" in a --bvh-map file.',
            *(label, best, second),
        )
    return AXES[best]
