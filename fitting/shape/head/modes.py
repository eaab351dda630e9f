"""A PCA model of MakeHuman's face targets, and fitting it and the head's pose to constraints.

The fit minimises the Cauchy loss of the point-to-plane residuals, each in units of its scatter,
plus the squared weights of the modes, which have unit variance.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from boothkit.arrays import Floats, smoothstep
from fitting.geometry.least_squares import Residuals, cauchy, gauss_newton_step
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from fitting.shape.head.constraints import Constraints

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


def linearise(fit: HeadFit, shapes: Floats, constraints: Constraints) -> Floats:
    """(m, 6 + shapes) the Jacobian: how each site moves along its normal with pose and shapes.

    `shapes` is (head points, 3, shapes).
    """
    sites, normals = constraints.sites, (constraints.normals @ fit.pose.rotation).astype(np.float32)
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


def step_head(
    fit: HeadFit, constraints: Constraints, outlier: float = 3, turn_rad: float = 1
) -> HeadFit:
    """One Gauss-Newton step. `outlier` is in scatters, and `turn_rad` is the prior on the turn."""
    modes, residuals = shape_modes(), constraints.residuals(fit.points, fit.pose)
    robust = cauchy(residuals, outlier * constraints.scatter) / constraints.scatter**2
    term = Residuals(residuals, linearise(fit, modes, constraints), robust)
    precision = np.r_[np.full(3, turn_rad**-2), np.ones(3 + _MODES)]
    step = gauss_newton_step([term], precision, np.r_[np.zeros(6), fit.weights])
    weights = fit.weights + step[6:]
    points = _mean_shape() + (modes.reshape(-1, _MODES) @ np.float32(weights)).reshape(-1, 3)
    return HeadFit(points, fit.pose.nudged(step[:6], load_anatomy().eye_level), weights)
