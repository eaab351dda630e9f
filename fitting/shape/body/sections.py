"""Level cuts through the trunk and thighs."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.geometry import mesh
from fitting.rig.template import load_rig

# As shares of a person's height.
HIP, WAIST, CHEST = 0.50, 0.62, 0.72


@dataclass(frozen=True, eq=False)
class Sections:
    points: Floats  # (n, 3) where the mesh's edges cross the levels, level by level
    starts: Ints  # (levels,) the first of each level's points

    @classmethod
    def cut(cls, points: Floats, levels: Floats, edges: Ints | None = None) -> "Sections":
        """Through the rig's points (points, 3), or others that `edges` (e, 2) index."""
        a, b = points[(trunk_edges() if edges is None else edges).T]
        bottom, top = np.minimum(a[:, 1], b[:, 1]), np.maximum(a[:, 1], b[:, 1])
        heights = np.clip(levels, bottom.min() + 1e-4, top.max() - 1e-4)[:, None]
        level, edge = np.nonzero((bottom <= heights) & (heights < top))
        a, b = a[edge], b[edge]
        share = (heights[level] - a[:, 1:2]) / (b - a)[:, 1:2]
        return cls(a + share * (b - a), np.searchsorted(level, np.arange(len(levels))))

    def extents(self) -> Floats:
        """(levels, 3) metres along X, Y and Z: each level's width, zero, and its depth."""
        high, low = (f.reduceat(self.points, self.starts) for f in (np.maximum, np.minimum))
        return high - low

    def greatest(self, values: Floats) -> Floats:
        """(levels, 3) the point of each level with the greatest of `values` (n,)."""
        level = np.searchsorted(self.starts, np.arange(len(values)), side="right")
        ends = np.append(self.starts[1:], len(values)) - 1
        return self.points[np.lexsort((values, level))[ends]]


@cache
def arm_share() -> Floats:
    """(points,) how much of each point the arms carry."""
    skeleton = load_rig().skeleton
    of_arm = np.array(["Arm" in name or "Hand" in name for name in skeleton.names])
    return (skeleton.weights * of_arm[skeleton.bones]).sum(axis=1)


@cache
def trunk_edges() -> Ints:
    """(e, 2) the rig's edges from the knees to the armpits."""
    rig = load_rig()
    edges = mesh.edges(rig.parts["body"].triangles)
    shares = rig.points[:, 1] / rig.points[:, 1].max()
    return edges[((shares > 0.3) & (shares < 0.82) & (arm_share() < 0.5))[edges].all(axis=1)]


def with_widths(points: Floats, levels: Floats, widths: Floats) -> Floats:
    """The rig's points (points, 3), stretched sideways to `widths` at rising `levels` (n,)."""
    gains = widths / Sections.cut(points, levels).extents()[:, 0] - 1
    # The change dies away down the thighs and up to the shoulders.
    knots = np.concatenate([levels[:1] - 0.2, levels, levels[-1:] + 0.12])
    gain = np.interp(points[:, 1], knots, np.pad(gains, 1)) * (1 - arm_share())
    points = points.copy()
    points[:, 0] *= 1 + gain
    return points
