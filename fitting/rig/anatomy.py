"""The rig's head as a mesh of its own, and the places on it that fitting speaks of.

Indices here count `Rig.head_points`, so they index `Head.points`. The frame is the rig's.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from boothkit.arrays import Floats, Ints, Mask, dot, smoothstep
from fitting.geometry.mesh import adjacency, boundary_loops, neighbour_mean, vertex_normals
from fitting.rig.template import Part, Rig, load_rig

EYE_RADIUS_M = 0.0142

# The hairline's height above the eyes, by degrees around the head from the front.
_HAIRLINE_M = np.array(
    [(0, 0.066), (28, 0.066), (45, 0.054), (57, 0.028), (66, 0.008), (74, -0.006), (82, -0.008),
     (100, -0.004), (116, -0.028), (132, -0.052), (152, -0.064), (180, -0.067)]
)  # fmt: skip
_EAR_ROOM_M = np.array([0.031, 0.02])  # half the height and depth of the bare skin round an ear


@dataclass(frozen=True, eq=False)
class Opening:
    """An eye or the mouth: concentric edge loops, from the innermost outward."""

    rings: list[Ints]
    margin: int  # the ring that bounds what is seen through it

    @property
    def edge(self) -> Ints:
        return self.rings[self.margin]

    @property
    def lining(self) -> Ints:
        """The vertices behind the edge."""
        return np.concatenate([self.edge[:0], *self.rings[: self.margin]])


class Anatomy:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self.points: Floats = rig.points[rig.head_points].astype(float)
        self.count = len(self.points)
        self.skin = self.part("head")
        self.smoothing = neighbour_mean(self.skin.quads, self.count)
        self.regions = {name: values[rig.head_points] for name, values in rig.regions.items()}
        self.mirror = self.index(rig.mirror[rig.head_points])
        self.eye_joints = np.array([self.joint("RightEye"), self.joint("LeftEye")])
        self.eye_level: Floats = self.points[self.eye_joints].mean(axis=0)  # (3,) between the eyes

        self._ear = self.points[self.regions["ears"] > 0.5].mean(axis=0) - [0, 0.004, 0]

        loops = sorted(boundary_loops(self.skin.quads), key=lambda v: self.points[v, 1].mean())
        self.collar, mouth, *eyes = loops
        self.mouth = self._opening(mouth)
        self.eyes = [self._opening(v) for v in sorted(eyes, key=lambda v: self.points[v[0], 0])]

    def index(self, rig_points: Ints) -> Ints:
        return np.searchsorted(self._rig.head_points, rig_points)

    def joint(self, name: str) -> int:
        return int(self.index(np.array(self._rig.skeleton.joint(name))))

    def part(self, name: str) -> Part:
        part = self._rig.parts[name]
        return Part(self.index(part.quads), part.uvs, part.uv_quads)

    def normals(self, points: Floats) -> Floats:
        return vertex_normals(points, self.skin.triangles)

    def blurred(self, values: Floats) -> Floats:
        """Values (points, ...) spread over two rings of neighbours."""
        return self.smoothing @ (self.smoothing @ values)

    @cached_property
    def centre(self) -> Floats:
        """(3,) the middle of the skull: at the level of the eyes, just ahead of the ears."""
        return np.array([0, self.eye_level[1], self._ear[2] + 0.004])

    def skull_centre(self, points: Floats) -> Floats:
        """`centre`, for a fitted head's points."""
        return self.centre + points[self.eye_joints].mean(axis=0) - self.eye_level

    def bearing(self, points: Floats) -> Floats:
        """Degrees around the head, from 0 at the front to 180 at the back on either side."""
        offset = points - self.centre
        return np.degrees(np.arctan2(np.abs(offset[..., 0]), offset[..., 2]))

    def above_hairline(self, points: Floats) -> Floats:
        """Metres by which places on the unfitted head are above an ordinary hairline."""
        height = (
            points[..., 1] - self.eye_level[1] - np.interp(self.bearing(points), *_HAIRLINE_M.T)
        )
        beside = np.hypot(*np.moveaxis((points - self._ear)[..., 1:] / _EAR_ROOM_M, -1, 0))
        return np.minimum(height, (beside - 1) * 0.04 + smoothstep(0.05, 0.03, abs(points[..., 0])))

    @cached_property
    def scalp(self) -> Floats:
        """(points,) 1 where hair grows and 0 where it does not."""
        return self._past_hairline(-0.006, 0.006)

    @cached_property
    def hair_volume(self) -> Floats:
        """(points,) the share of the hair's thickness that each takes on."""
        return self._past_hairline(-0.03, 0.026)

    def _past_hairline(self, start_m: float, end_m: float) -> Floats:
        on_skin = np.isin(np.arange(self.count), self.skin.points)
        grows = smoothstep(start_m, end_m, self.above_hairline(self.points))
        return on_skin * grows * (1 - self.regions["ears"])

    @cached_property
    def uncollared(self) -> Floats:
        """(points,) 1 on the face and scalp, and 0 on the neck, where stereo may see a collar."""
        above_neck = self.points[:, 1] > self.eye_level[1] - 0.04
        return np.maximum(above_neck, smoothstep(0, 0.5, self.smoothing @ self.regions["face"]))

    @cached_property
    def bare(self) -> Floats:
        """(points,) 1 where skin is seldom hidden by hair or clothes, and 0.2 where it often is."""
        return 0.2 + 0.8 * self.uncollared * smoothstep(0, -0.025, self.above_hairline(self.points))

    @cached_property
    def hollows(self) -> Floats:
        """(points,) from 0 to 1 in the creases that light seldom reaches, such as the ears'."""
        softened = self.points
        for _ in range(6):
            softened = self.smoothing @ softened
        depth = dot(softened - self.points, self.normals(self.points))
        return smoothstep(0.0002, 0.003, depth) * smoothstep(0.02, 0.05, self.above_collar)

    @cached_property
    def front(self) -> Ints:
        """(t, 3) the skin that is ahead of the ears, from the top of the forehead to the throat."""
        ahead = (self.bearing(self.points) < 88) & (self.above_collar > 0.018)
        ahead &= self.blurred(self.regions["ears"]) < 0.05
        ahead &= self.above_hairline(self.points) < 0.03
        return self.skin.triangles[ahead[self.skin.triangles].all(axis=1)]

    @cached_property
    def outer(self) -> Mask:
        """(skin triangles,) all but the linings of the eyes and mouth."""
        linings = np.concatenate([opening.lining for opening in (self.mouth, *self.eyes)])
        return np.isin(self.skin.triangles, linings).sum(axis=1) == 0

    @cached_property
    def exposed(self) -> Ints:
        """(t, 3) the `outer` part of the `front`."""
        return self.skin.triangles[self.outer & np.isin(self.skin.triangles, self.front).all(1)]

    @cached_property
    def above_collar(self) -> Floats:
        """(points,) metres from the nearest vertex at the base of the neck."""
        gaps = self.points[:, None] - self.points[self.collar]
        return np.linalg.norm(gaps, axis=2).min(axis=1)

    def _opening(self, boundary: Ints) -> Opening:
        links = adjacency(self.skin.quads, self.count)
        rings, seen = [boundary], set(boundary.tolist())
        while len(rings) < 8:
            outward = [sorted(set(links[[v]].indices.tolist()) - seen) for v in rings[-1]]
            if any(len(step) != 1 for step in outward):
                break
            rings.append(np.array(outward).ravel())
            seen.update(rings[-1].tolist())
        heights = [
            np.abs(_area(self.points[ring])) / np.ptp(self.points[ring, 0]) for ring in rings
        ]
        return Opening(rings, int(np.argmin(heights)))


def _area(ring: Floats) -> float:
    x, y = ring[:, 0], ring[:, 1]
    return float(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@cache
def load_anatomy() -> Anatomy:
    return Anatomy(load_rig())
