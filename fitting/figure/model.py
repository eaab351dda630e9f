"""A finished avatar in memory: what a GLB holds, and how to pose it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints, unit
from fitting.render.mesh import Mesh

Pose = Mapping[str, Rotation]  # by bone: its turn relative to its parent, from the T-pose


class Budget(NamedTuple):
    triangles: int
    bytes: int  # of the file, with sparse morphs


BUDGETS = {"high": Budget(35_000, 4_000_000), "low": Budget(10_000, 1_500_000)}


@dataclass(frozen=True, eq=False)
class Deltas:
    vertices: Ints  # (k,) ascending
    values: Floats  # (k, 3)


@dataclass(frozen=True, eq=False)
class Morph:
    positions: Deltas  # metres
    normals: Deltas


@dataclass(frozen=True, eq=False)
class Surface:
    """A mesh with normals and UVs, and what moves it."""

    mesh: Mesh
    bones: Ints  # (n, 4)
    weights: Floats  # (n, 4) summing to one
    morphs: Mapping[str, Morph] = field(default_factory=dict)  # those that move this surface


@dataclass(frozen=True)
class Swing:
    """How a chain moves, in the terms of VRMC_springBone."""

    stiffness: float = 1.0  # the pull back to its rest shape: 0.5 is loose hair, and 4 stiff cloth
    drag: float = 0.4  # the share of its speed that it loses in each step
    gravity: float = 0.1  # in the units of stiffness; it sags a chain that does not hang straight
    radius_m: float = 0.01  # how far it stays from what it avoids
    avoids: tuple[str, ...] = ("head", "shoulders")  # and "legs"


@dataclass(frozen=True)
class Spring:
    name: str
    bones: tuple[str, ...]  # each the parent of the next; the last only marks the tip
    swing: Swing


@dataclass(frozen=True, eq=False)
class Bones:
    """A pose is always given in the model's own axes, whatever `axes` a file gives its bones."""

    names: tuple[str, ...]  # parents come first
    parents: Ints  # (bones,) -1 for the hips
    joints: Floats  # (bones, 3) metres
    springs: tuple[Spring, ...] = ()
    axes: Floats | None = None  # (bones, 3, 3) as columns, in the T-pose; None for the model's own

    def joint(self, name: str) -> Floats:
        return self.joints[self.names.index(name)]

    def rest_turns(self) -> Rotation:
        """(bones,) from the model's axes to each bone's."""
        if self.axes is None:
            return Rotation.identity(len(self.names))
        return Rotation.from_matrix(self.axes)

    def local(self, name: str, points: Floats) -> Floats:
        """Points (..., 3) of the T-pose, from a bone's joint and in its axes."""
        bone = self.names.index(name)
        offsets = np.subtract(points, self.joints[bone], dtype=float)
        return offsets if self.axes is None else offsets @ self.axes[bone]

    def node_rotation(self, name: str, turn: Rotation) -> Rotation:
        """What a file's node holds, for a pose's `turn` of that bone."""
        bone, rests = self.names.index(name), self.rest_turns()
        parent = int(self.parents[bone])
        return (rests[parent].inv() * turn if parent >= 0 else turn) * rests[bone]

    def transforms(self, pose: Pose) -> Floats:
        """(bones, 3, 4): each takes a point of the T-pose to where that bone carries it."""
        turns = {self.names.index(name): turn.as_matrix() for name, turn in pose.items()}
        matrices = np.tile(np.eye(4), (len(self.names), 1, 1))
        for bone, (parent, joint) in enumerate(zip(self.parents, self.joints, strict=True)):
            if bone in turns:
                matrices[bone, :3] = np.column_stack([turns[bone], joint - turns[bone] @ joint])
            if parent >= 0:
                matrices[bone] = matrices[parent] @ matrices[bone]
        return matrices[:, :3]


@dataclass(frozen=True, eq=False)
class Model:
    """In the rig's frame and the T-pose."""

    parts: Mapping[str, tuple[Surface, ...]]  # "Body", "Head", then whatever is worn
    bones: Bones
    morph_names: tuple[str, ...]
    budget_bytes: int | None = None  # what its file may take, with sparse morphs

    @property
    def surfaces(self) -> list[Surface]:
        return [surface for part in self.parts.values() for surface in part]

    @property
    def height_m(self) -> float:
        return max(float(surface.mesh.positions[:, 1].max()) for surface in self.surfaces)

    @property
    def between_eyes(self) -> Floats:
        """(3,) midway between the centres of the eyeballs."""
        return (self.bones.joint("LeftEye") + self.bones.joint("RightEye")) / 2

    def meshes(
        self, morphs: Mapping[str, float] | None = None, pose: Pose | None = None
    ) -> list[Mesh]:
        """One mesh for each of `surfaces`, morphed by name and then posed, as an engine would."""
        if unknown := set(morphs or ()) - set(self.morph_names):
            raise KeyError(f"no such morph: {', '.join(sorted(unknown))}")
        meshes = [_morphed(surface, morphs or {}) for surface in self.surfaces]
        if not pose:
            return meshes
        transforms = self.bones.transforms(pose).astype(np.float32)
        return [_skinned(*pair, transforms) for pair in zip(meshes, self.surfaces, strict=True)]


def _morphed(surface: Surface, weights: Mapping[str, float]) -> Mesh:
    mesh = surface.mesh
    active = [(surface.morphs[name], w) for name, w in weights.items() if name in surface.morphs]
    if not active:
        return mesh
    positions, normals = mesh.positions.copy(), np.array(mesh.normals)
    for morph, weight in active:
        positions[morph.positions.vertices] += weight * morph.positions.values
        normals[morph.normals.vertices] += weight * morph.normals.values
    return replace(mesh, positions=positions, normals=unit(normals))


def _skinned(mesh: Mesh, surface: Surface, transforms: Floats) -> Mesh:
    blended = np.einsum("nk,nkij->nij", surface.weights, transforms[surface.bones])
    turns, shifts = blended[:, :, :3], blended[:, :, 3]
    return replace(
        mesh,
        positions=np.einsum("nij,nj->ni", turns, mesh.positions) + shifts,
        normals=unit(np.einsum("nij,nj->ni", turns, np.asarray(mesh.normals))),
    )
