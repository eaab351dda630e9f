"""The method of Sarris and Strintzis: a rigid alignment, then each part of the face by itself."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints
from fitting.geometry.pose import Pose, similarity
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks

# Each part's feature points, and how far beyond them its skin reaches, in metres.
PARTS = {
    "right brow": (marks.RIGHT_BROW, 0.004),
    "left brow": (marks.LEFT_BROW, 0.004),
    "right eye": (marks.RIGHT_EYE, 0.005),
    "left eye": (marks.LEFT_EYE, 0.005),
    "nose": (np.r_[marks.NOSE, 195, 1, 45, 275], 0.007),
    "mouth": (np.r_[marks.OUTER_LIPS, marks.INNER_LIPS], 0.006),
    "chin": (np.array([200, 199, 175, 152, 148, 377, 176, 400]), 0.008),
}
FEATURES = np.concatenate([features for features, _ in PARTS.values()])
_BORDER_M = 0.04  # further than this from every part, the skin keeps still
_STEADY_M = 0.006  # a part that is thinner than this along an axis is hardly turned or stretched


def align_rigidly(points: Floats, targets: Floats) -> tuple[Pose, Floats]:
    """The pose, and the head at the size, that are nearest to `targets` (468, 3)."""
    pivot = load_anatomy().eye_level
    pose, scale = similarity(landmark_sites()[FEATURES] @ points - pivot, targets[FEATURES])
    return Pose(pose.rotation, pose.to_booth(-pivot)), pivot + (points - pivot) * scale


def adapt_parts(points: Floats, targets: Floats) -> Floats:
    """A head's points, each part centred, turned, stretched per axis and moved to `targets`."""
    layout, features = _layout(), landmark_sites() @ points
    motion = np.zeros_like(points)
    for (own, _), members in zip(PARTS.values(), layout.members, strict=True):
        centre, goal = features[own].mean(axis=0), targets[own].mean(axis=0)
        steady = np.eye(3) * _STEADY_M
        source, wanted = (
            np.vstack([features[own] - centre, steady]),
            np.vstack([targets[own] - goal, steady]),
        )
        turn = Rotation.align_vectors(wanted, source)[0]
        turned = turn.apply(source)
        stretch = (turned * wanted).sum(axis=0) / (turned**2).sum(axis=0)
        motion[members] = goal + turn.apply(points[members] - centre) * stretch - points[members]
    motion[layout.border] = layout.interpolation @ motion[np.concatenate(layout.members)]
    motion[layout.loose] = motion[layout.anchors].mean(axis=1)
    return points + motion


@dataclass(frozen=True, eq=False)
class _Layout:
    members: list[Ints]  # of each part
    border: Ints
    interpolation: Floats  # (border, members) leaves each border vertex the mean of its neighbours
    loose: Ints  # lashes, teeth and the like
    anchors: Ints  # (loose, 4) the skin that they follow


@cache
def _layout() -> _Layout:
    anatomy = load_anatomy()
    skin, features = anatomy.skin.points, landmark_sites() @ anatomy.points
    beyond = np.array(
        [
            KDTree(features[own]).query(anatomy.points[skin])[0] - reach
            for own, reach in PARTS.values()
        ]
    )
    gap = beyond.min(axis=0)
    members = [skin[(gap <= 0) & (beyond.argmin(axis=0) == part)] for part in range(len(PARTS))]
    border = skin[(gap > 0) & (gap < _BORDER_M)]
    slope = sparse.csr_array(sparse.eye_array(anatomy.count) - anatomy.smoothing)[skin]
    bending = sparse.csr_array(slope.T @ slope)[border]
    coupling = bending[:, np.concatenate(members)].toarray()
    interpolation = -splu(bending[:, border].tocsc()).solve(coupling)
    loose = np.setdiff1d(np.arange(anatomy.count), skin)
    anchors = skin[KDTree(anatomy.points[skin]).query(anatomy.points[loose], 4)[1]]
    return _Layout(members, border, interpolation, loose, anchors)
