"""What both methods are given: the vertices to judge, the face to meet, and where to start."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Ints, Mask
from boothkit.errors import InputError
from fitting.geometry.mesh import barycentric_matrix, face_normals, sides
from fitting.geometry.pose import Pose
from fitting.render.mesh import Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.placing import PlacedScan, place
from fitting.sources.scan.scan import Scan
from fitting.sources.secondlife.character import Character
from fitting.sources.secondlife.depth import DepthMap
from fitting.sources.secondlife.descent import Offsets
from fitting.sources.secondlife.parameters import Shape
from fitting.sources.secondlife.sliders import SliderHead
from fitting.vision import landmarks as marks
from fitting.vision.networks import Networks

VERTICES = 428  # as many as the paper judged
TOLERANCES_M = np.array([0.003, 0.005])
_FEWEST = 100
_MARGIN_M = 0.001
_AROUND_M = 0.004
_FACE_DEPTH_M = 0.08  # behind the tip of the nose; the ears are further
_FEATURES = np.concatenate([*marks.EYES, marks.OUTER_LIPS[::2], marks.INNER_LIPS[::5], marks.NOSE])


@dataclass(frozen=True, eq=False)
class Solution:
    values: Ints  # (sliders,) from 0 to 100
    pose: Pose  # from the character's frame to the placed scan's
    exact: bool = False  # the scan is this very mesh


@dataclass(frozen=True)
class Figures:
    """Depth errors, summed up as the paper does."""

    mean_mm: float
    within_3_mm: float  # as a fraction of the vertices
    within_5_mm: float

    @classmethod
    def of(cls, errors: Floats) -> "Figures":
        size = np.abs(errors)
        return cls(
            float(size.mean()) * 1000, *np.mean(size[:, None] <= TOLERANCES_M, axis=0).tolist()
        )


@dataclass(frozen=True, eq=False)
class Problem:
    scan: Scan  # placed
    depth: DepthMap  # of that
    head: SliderHead  # all of it above the neck
    side_effects: Floats  # (sliders,) motion that depth does not see, against motion that it does
    judged: Ints  # (n,) the character's vertices whose depth counts
    skin: SliderHead  # at those
    features: SliderHead  # on the lids, nose, lips and jaw
    seen: Floats  # (features, 3) where the scan has them
    start: Solution

    def errors(self, solution: Solution) -> Floats:
        """(n,) metres of depth."""
        return self.depth.errors(solution.pose.to_booth(self.skin.points(solution.values)))

    def slides(self, values: Floats, pose: Pose, weight: float, softness_m: float) -> list[Offsets]:
        """The features' errors across the face and up it, weighted to count by their size."""
        off = (pose.to_booth(self.features.points(values)) - self.seen).T
        return [
            Offsets(
                self.features,
                off[axis],
                np.eye(3)[[axis] * len(self.seen)],
                weight / np.hypot(off[axis], softness_m),
            )
            for axis in (0, 1)
        ]


def set_problem(
    character: Character, base: Shape, placed: PlacedScan, networks: Networks
) -> Problem:
    head = SliderHead.of(character, base)
    default = head.points(head.defaults)
    sites = _landmark_sites(default, character.triangles, networks)
    depth = DepthMap(placed.scan, load_anatomy().eye_level)
    pose = Pose.aligning(sites[_FEATURES] @ default, placed.features[_FEATURES])
    used = np.r_[_FEATURES, marks.JAW[placed.scan.is_skin(placed.features[marks.JAW])]]
    features, seen = head.at(sites[used]), placed.awake[used]
    judged = choose_vertices(character, default, pose, depth)
    if len(judged) < _FEWEST:
        raise InputError(f"{placed.scan.label} shows too little of a face.", "Give a fuller scan.")
    each = sparse.eye_array(len(default), format="csr")
    above_neck, skin = head.at(each[~character.neck]), head.at(each[judged])
    rates = head.rates(head.defaults)
    side_effects = np.linalg.norm(rates, axis=2).sum(axis=1) / (
        np.abs(rates[:, judged, 2]).sum(axis=1) + 1e-9
    )
    return Problem(
        placed.scan,
        depth,
        above_neck,
        side_effects,
        judged,
        skin,
        features,
        seen,
        Solution(head.defaults, pose),
    )


def choose_vertices(character: Character, points: Floats, pose: Pose, depth: DepthMap) -> Ints:
    """Of the default head's `points`, those of the face around which depth varies least.

    That leaves out the contour and the edges of the nostrils and lips, where a small
    slip sideways is a large error in depth.
    """
    tip, placed = points[points[:, 2].argmax()], pose.to_booth(points)
    own = DepthMap(Scan("the head", (Mesh(points, character.triangles),)), tip - [0, 0, 0.03])
    on_face = ~character.neck & (points[:, 2] > tip[2] - _FACE_DEPTH_M)
    shown = (own.errors(points) > -0.001) & ~_on_open_edge(points, character.triangles)
    usable = np.flatnonzero(on_face & shown & depth.covers(placed, _MARGIN_M))
    unevenness = own.unevenness(points, _AROUND_M)
    return np.sort(usable[np.argsort(unevenness[usable], kind="stable")[:VERTICES]])


def _on_open_edge(points: Floats, triangles: Ints) -> Mask:
    """(n,) the lids end inside the eyeballs, which hide them in the viewer."""
    _, welded = np.unique(points.round(6), axis=0, return_inverse=True)
    edges, uses = np.unique(np.sort(sides(welded[triangles])), axis=0, return_counts=True)
    return np.isin(welded, edges[uses == 1])


def _landmark_sites(points: Floats, triangles: Ints, networks: Networks) -> sparse.csr_array:
    """(landmarks, vertices) found as a scan's are, so that the network's bias cancels."""
    forward = triangles[face_normals(points, triangles)[:, 2] > 0]
    placed = place(Scan("the viewer's head", (Mesh(points, forward),), units="m"), networks)
    raster = placed.relief.raster
    nearest = KDTree(placed.relief.points * [1, 1, 0.2]).query(placed.features * [1, 1, 0.2])[1]
    corners = forward[raster.seen[nearest]]
    return barycentric_matrix(corners, raster.barycentric[nearest].astype(float), len(points))
