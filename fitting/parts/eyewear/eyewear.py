"""Taking a guest's glasses off their photographs, and keeping them as a part."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats
from fitting.parts.eyewear.inpaint import without_frames
from fitting.render.colour import LUMA
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import Head
from fitting.vision.evidence import Evidence
from fitting.vision.spectacles.frames import Bar, Spectacles, find_spectacles

# Of sRGB values. An eye's socket and a rim's shadow make even a clear lens seem a little dim.
_CLEAR, _DARK = 0.8, 0.3
_CLEARANCE_M = 0.0015
_ARM_STEPS = 6
_HOOK_M = np.array([[0, -0.003, -0.01], [0, -0.012, -0.019]])  # down behind the ear


@dataclass(frozen=True, eq=False)
class Eyewear:
    """In metres from between the eyes, so that it goes wherever the head is put."""

    rims: list[Bar]  # closed loops
    bars: list[Bar]  # the bridge, and each end piece with its arm
    colour: Floats  # (3,) sRGB, 0 to 255
    tint: Floats | None  # (3,) what tinted lenses leave of each sRGB value; None if they are clear


def take_off_glasses(head: Head, evidence: Evidence) -> tuple[Evidence, Eyewear | None]:
    """The evidence as it would be without glasses, and the glasses if there were any."""
    found = (
        find_spectacles(head.points, evidence.views, evidence.partners) if evidence.views else None
    )
    if found is None:
        return evidence, None
    opaque = bool(found.transmittance @ LUMA < _DARK)
    arms = [_with_arm(head.points, piece) for piece in found.end_pieces]
    views = [without_frames(view, found, arms, _tint(found), opaque) for view in evidence.views]
    bare = replace(evidence, views=views, eyes_open=evidence.eyes_open and not opaque)
    return bare, put_on(head, found)


def put_on(head: Head, found: Spectacles) -> Eyewear:
    """With arms to this head's ears, and clear of its face."""
    arms = [_with_arm(head.points, piece) for piece in found.end_pieces]
    origin = head.points[load_anatomy().eye_joints].mean(axis=0) - [0, 0, _sunk(head.points, found)]
    rims, bars = (
        [replace(bar, points=bar.points - origin) for bar in group]
        for group in (found.rims, [found.bridge, *arms])
    )
    return Eyewear(rims, bars, found.colour, _tint(found))


def _tint(found: Spectacles) -> Floats | None:
    return found.transmittance if found.transmittance @ LUMA < _CLEAR else None


def _sunk(points: Floats, found: Spectacles) -> float:
    """Metres by which the rims must come forward to clear the face, but for the nose's wings."""
    face = points[np.unique(load_anatomy().exposed)]
    rims = np.vstack([rim.points for rim in found.rims])
    behind = face[KDTree(face[:, :2]).query(rims[:, :2])[1], 2]
    return max(float(np.percentile(behind - rims[:, 2], 92)) + _CLEARANCE_M, 0)


def _with_arm(points: Floats, piece: Bar) -> Bar:
    """An end piece carried on along the temple, over the ear and down behind it."""
    anatomy, hinge = load_anatomy(), piece.points[-1]
    side = np.sign(hinge[0])
    own = (points[:, 0] * side > 0) & np.isin(np.arange(len(points)), anatomy.skin.points)
    ear = points[own & (anatomy.regions["ears"] > 0.5)]
    skull = points[own & (anatomy.regions["ears"] < 0.05)]
    root = ear[np.argmax(ear @ [0, 1, 0.3])]
    path = np.vstack([np.linspace(hinge, root, _ARM_STEPS), root + _HOOK_M])
    beside = skull[KDTree(skull[:, 1:]).query(path[:, 1:], 3)[1], 0] * side
    room = beside.mean(axis=1) + _CLEARANCE_M + piece.widths[0] / 4
    straight = np.linspace(hinge[0] * side, room[_ARM_STEPS - 1], _ARM_STEPS)
    path[1:, 0] = side * np.r_[np.maximum(straight, room[:_ARM_STEPS]), room[_ARM_STEPS:]][1:]
    return Bar(np.vstack([piece.points[:1], path]), np.full(len(path) + 1, piece.widths[0]))
