"""The template that every avatar is an instance of: MakeHuman's mesh, targets and skeleton.

The rig's frame is in metres with +Y up, facing +Z, its left at +X and its soles at Y = 0. It
stands in the T-pose. "Points" are the mesh's vertices followed by the skeleton's joints, so that
whatever shapes the skin carries the skeleton along.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.assets import load_arrays


@dataclass(frozen=True, eq=False)
class Targets:
    """Named displacements of some of the rig's points."""

    names: tuple[str, ...]
    points: Ints  # (n,) the points that any of them moves
    offsets: Floats  # (targets, n, 3) metres

    def __getitem__(self, name: str) -> Floats:
        return self.offsets[self.names.index(name)]

    def blend(self, weights: Floats) -> Floats:
        """(n, 3) offsets for (targets,) weights."""
        return np.tensordot(weights.astype(np.float32), self.offsets, 1)


@dataclass(frozen=True, eq=False)
class Part:
    """A piece of surface. Its corners index the rig's points and, separately, its own `uvs`."""

    quads: Ints  # (q, 4) anticlockwise from outside
    uvs: Floats  # (u, 2) glTF's convention: (0, 0) is the top left of the picture
    uv_quads: Ints  # (q, 4)

    @cached_property
    def points(self) -> Ints:
        return np.unique(self.quads)

    @cached_property
    def triangles(self) -> Ints:
        return split_quads(self.quads)

    @cached_property
    def uv_triangles(self) -> Ints:
        return split_quads(self.uv_quads)


@dataclass(frozen=True, eq=False)
class Skeleton:
    names: tuple[str, ...]  # Mixamo's, without a prefix; parents come first
    parents: Ints  # (bones,) -1 for the hips
    joints: Ints  # (bones,) the point at which each bone turns
    bones: Ints  # (points, 4) the bones that move each point
    weights: Floats  # (points, 4) summing to one

    def joint(self, name: str) -> int:
        return int(self.joints[self.names.index(name)])


@dataclass(frozen=True, eq=False)
class Rig:
    points: Floats  # (points, 3) an average adult
    parts: dict[str, Part]
    skeleton: Skeleton
    mirror: Ints  # (points,) each point's twin across X = 0
    regions: dict[str, Floats]  # (points,) from 0 to 1: lips, ears, face and so on
    # Everything from the base of the neck up, joints and the inside of the mouth included.
    head_points: Ints

    @cached_property
    def body_targets(self) -> Targets:
        return _targets("body")

    @cached_property
    def face_targets(self) -> Targets:
        """Identity shapes, over `head_points`."""
        return _targets("face")

    @cached_property
    def face_units(self) -> Targets:
        """The 52 ARKit expressions, over `head_points`."""
        return _targets("units")


def split_quads(quads: Ints) -> Ints:
    """(2q, 3) triangles; quad i becomes triangles 2i and 2i + 1."""
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


@cache
def load_rig() -> Rig:
    arrays = load_arrays("rig")
    return Rig(
        points=arrays["points"],
        parts={
            name: Part(*(arrays[f"parts/{name}/{key}"] for key in ("quads", "uvs", "uv_quads")))
            for name in arrays["part_names"].tolist()
        },
        skeleton=Skeleton(
            tuple(arrays["bone_names"].tolist()),
            *(arrays[key] for key in ("parents", "joints", "bones", "weights")),
        ),
        mirror=arrays["mirror"],
        regions=dict(zip(arrays["region_names"].tolist(), arrays["regions"], strict=True)),
        head_points=arrays["head_points"],
    )


def _targets(kind: str) -> Targets:
    arrays = load_arrays(f"{kind}_targets")
    offsets = arrays["steps"] * arrays["step_m"][:, None, None]
    return Targets(tuple(arrays["names"].tolist()), arrays["points"], offsets)
