"""Fitting MakeHuman's face targets, and the head's pose, to constraints."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg, sparse

from boothkit.arrays import Floats, smoothstep
from fitting.face.anatomy import load_anatomy
from fitting.face.constraints import Constraints
from fitting.face.pose import Pose
from fitting.rig.template import load_rig

_MODES = 110
# A target's usual weight, by the start of its name. Ears and neck are hardly seen from the front.
_SPREADS = {"asym": 0.12, "ear-": 0.03, "neck": 0.15, "macro": 0.5, "head": 0.25, "": 0.35}
_SIZES = np.array([[0.04, 0.04, 0.04], [0.03, 0, 0], [0, 0.02, 0]])  # the whole head's stretch
_UNSEEN_STRAY_M = 0.002
_LOPSIDEDNESS = 0.25  # how much less left and right differ than they vary together


@dataclass(frozen=True, eq=False)
class HeadFit:
    points: Floats  # (head points, 3) metres, rig frame
    pose: Pose
    weights: Floats  # (modes,) of the shapes that were fitted

    @classmethod
    def unfitted(cls, pose: Pose) -> "HeadFit":
        return cls(_mean_shape(), pose, np.zeros(_MODES))


@cache
def _mean_shape() -> Floats:
    """The rig's head with ears of the usual length and round lobes: its own are small, square."""
    anatomy, targets = load_anatomy(), load_rig().face_targets
    changes = {"scale-incr": 0.2, "scale-vert-incr": 0.2, "trans-up": 0.55, "shape-round": 0.4}
    ears = [targets[f"{s}-ear-{name}"] * weight for name, weight in changes.items() for s in "lr"]
    points, ear = anatomy.points + np.sum(ears, axis=0), anatomy.regions["ears"]
    lobe = ear * smoothstep(0.016, 0.002, points[:, 1] - points[ear > 0.5, 1].min())
    for _ in range(5):
        points += 0.6 * lobe[:, None] * (anatomy.smoothing @ points - points)
    return points


@cache
def shape_modes() -> Floats:
    """(head points, 3, modes) the principal shapes of all face targets, of unit variance."""
    anatomy, targets = load_anatomy(), load_rig().face_targets
    stems = (name.removeprefix("l-").removeprefix("r-") for name in targets.names)
    spreads = [next(v for k, v in _SPREADS.items() if stem.startswith(k)) for stem in stems]
    sizes = (anatomy.points - anatomy.eye_level) * _SIZES[:, None]
    shapes = _tamed(targets.offsets * np.array(spreads, np.float32)[:, None, None])
    shapes = np.concatenate([shapes, sizes], dtype=np.float32)
    mirrored = shapes[:, anatomy.mirror] * np.array([-1, 1, 1], np.float32)
    shapes = np.concatenate([shapes + mirrored, _LOPSIDEDNESS * (shapes - mirrored)]) / 2
    on_face = shapes[:, anatomy.regions["face"] > 0.2].reshape(len(shapes), -1)
    _, mixes = np.linalg.eigh((on_face @ on_face.T).astype(float))
    return np.tensordot(shapes, mixes[:, : -_MODES - 1 : -1].astype(np.float32), (0, 0))


def _tamed(shapes: Floats) -> Floats:
    """Mixtures of `shapes` that leave the skull and neck ordinary.

    Nothing measures those, so a fit would otherwise deform them freely for a small gain on the
    face. This is the prior once they are known to stray only so far.
    """
    anatomy = load_anatomy()
    unseen = np.setdiff1d(anatomy.skin.points, anatomy.front)
    unseen = unseen[anatomy.regions["ears"][unseen] < 0.5]
    strays = shapes[:, unseen].reshape(len(shapes), -1).astype(float) / _UNSEEN_STRAY_M
    costs, mixes = np.linalg.eigh(strays @ strays.T * 20 / len(unseen))
    return np.tensordot(np.float32(mixes / np.sqrt(1 + costs)), shapes, (0, 0))


def linearise(fit: HeadFit, shapes: Floats, evidence: Constraints) -> Floats:
    """(m, 6 + shapes) how each site moves along its normal with the pose and with each shape.

    `shapes` is (head points, 3, shapes).
    """
    sites, normals = evidence.sites, (evidence.normals @ fit.pose.rotation).astype(np.float32)
    rows = np.repeat(np.arange(len(normals)), np.diff(sites.indptr))
    along = sparse.csr_array(
        (
            (sites.data.astype(np.float32)[:, None] * normals[rows]).ravel(),
            (sites.indices[:, None] * 3 + np.arange(3)).ravel(),
            sites.indptr * 3,
        ),
        shape=(len(normals), 3 * len(shapes)),
    )
    levers = sites @ fit.points - load_anatomy().eye_level
    by_shape = along @ shapes.reshape(-1, shapes.shape[2])
    return np.hstack([np.cross(levers, normals), normals, by_shape], dtype=np.float32)


def improve(
    fit: HeadFit, evidence: Constraints, tolerance: float = 3, turn_rad: float = 1
) -> HeadFit:
    """One Gauss-Newton step, distrusting misses of more than `tolerance` times their scatter.

    The head is expected to turn by no more than `turn_rad`.
    """
    anatomy, modes = load_anatomy(), shape_modes()
    misses = evidence.misses(fit.points, fit.pose) / evidence.scatter
    trust = 1 / np.sqrt(1 + (misses / tolerance) ** 2)
    jacobian = linearise(fit, modes, evidence)
    jacobian *= (trust / evidence.scatter).astype(np.float32)[:, None]
    prior = np.r_[np.full(3, turn_rad**-2), np.ones(3), np.ones(_MODES)]
    normal = jacobian.T.astype(float) @ jacobian + np.diag(prior)
    pull = (misses * trust) @ jacobian - np.r_[np.zeros(6), fit.weights]
    step = linalg.cho_solve(linalg.cho_factor(normal, check_finite=False), pull)
    weights = fit.weights + step[6:]
    points = _mean_shape() + (modes.reshape(-1, _MODES) @ np.float32(weights)).reshape(-1, 3)
    return HeadFit(points, fit.pose.nudged(step[:6], anatomy.eye_level), weights)
