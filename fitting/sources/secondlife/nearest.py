"""Point-to-plane ICP of the whole head. It settles what depth from the front cannot see."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, dot, unit
from fitting.geometry.mesh import face_normals
from fitting.geometry.pose import Pose
from fitting.sources.secondlife.descent import Offsets, descend
from fitting.sources.secondlife.parameters import STEPS
from fitting.sources.secondlife.problem import Problem

_NEAR_M = 0.0007
_FOUND_M = 0.00005
_PATIENCE = 8  # retries in a row that gain little
_SAMPLES = 80_000
_SPACING_M = 0.002  # roughly, between samples
_REACH_M = 0.02
_SOFTNESS_M = np.geomspace(0.008, 0.0001, 24)
_FEATURE_WEIGHT = 3.0  # in vertices, when those are 2 mm out
_RESTRAINT = 20.0


@dataclass(frozen=True, eq=False)
class Laid:
    values: Floats  # (sliders,) not yet whole
    pose: Pose
    distances: Floats  # (vertices,) metres from the surface, up to the reach

    @property
    def typical_m(self) -> float:
        return float(np.median(self.distances[self.distances < _REACH_M]))


def lay_on_surface(problem: Problem) -> Laid:
    samples, normals = _sample(problem)
    tree, head = KDTree(samples, balanced_tree=False, compact_nodes=False), problem.head

    def settle(values: Floats, pose: Pose) -> Laid:
        for least in _SOFTNESS_M:
            points = pose.to_booth(head.points(values))
            gaps, nearest = tree.query(points, eps=0.2, distance_upper_bound=_REACH_M)
            nearest %= len(samples)  # those out of reach will have no weight
            metres = dot(points - samples[nearest], normals[nearest])
            distances = np.maximum(np.abs(metres), gaps - _SPACING_M)
            laid = Laid(values, pose, np.minimum(distances, _REACH_M))
            typical, softness = laid.typical_m, max(least, 2 * laid.typical_m)
            terms = [
                Offsets(head, metres, normals[nearest], softness / (distances**2 + softness**2))
            ]
            terms += problem.slides(values, pose, _FEATURE_WEIGHT * typical / 0.002, softness)
            values, pose = descend(values, pose, terms, head.defaults, _RESTRAINT * typical / 50**2)
        return laid

    best, rng = (
        settle(problem.start.values.astype(float), problem.start.pose),
        np.random.default_rng(0),
    )
    # No real face comes near. One that does was made with sliders, and they can all be found.
    failures = 0
    while failures < _PATIENCE and best.typical_m < _NEAR_M and best.distances.mean() > _FOUND_M:
        motion = np.linalg.norm(head.rates(best.values), axis=2)
        blame = motion @ best.distances / (motion.sum(axis=1) + 1e-12)
        suspects = rng.random(len(blame)) < blame / blame.max()
        shaken = np.where(suspects, rng.uniform(0, STEPS, len(blame)), best.values)
        trial = settle(shaken, best.pose)
        gained = trial.distances.mean() < 0.9 * best.distances.mean()
        best, failures = (trial, 0) if gained else (best, failures + 1)
    return best


def _sample(problem: Problem) -> tuple[Floats, Floats]:
    """Points (n, 3) spread evenly over the scan's head, and its normals there."""
    scan, rng = problem.scan, np.random.default_rng(0)
    near = np.linalg.norm(scan.positions - problem.seen.mean(axis=0), axis=1) < 0.25
    triangles = scan.triangles[(near & scan.is_skin(scan.positions))[scan.triangles[:, 0]]]
    normals = face_normals(scan.positions, triangles)
    areas = np.linalg.norm(normals, axis=1).cumsum()
    chosen = np.searchsorted(areas, np.linspace(0, areas[-1], _SAMPLES, endpoint=False), "right")
    shares = rng.dirichlet(np.ones(3), _SAMPLES)
    points = np.einsum("nc,nci->ni", shares, scan.positions[triangles[chosen]])
    return points, unit(normals[chosen])
