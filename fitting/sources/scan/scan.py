"""A scanned surface, from whatever kind of file."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boothkit.arrays import Floats, Ints, Mask
from boothkit.limits import MB
from fitting.render.mesh import Mesh

MAX_MESH_BYTES = 500 * MB


@dataclass(frozen=True, eq=False)
class FieldOfView:
    """The box that a volume fills. Where the head meets its walls there is a cut, not skin."""

    to_voxels: Floats  # (3, 4) from the scan's frame
    shape: tuple[int, ...]

    def holds(self, points: Floats) -> Mask:
        voxels = points @ self.to_voxels[:, :3].T + self.to_voxels[:, 3]
        return ((voxels > 0.2) & (voxels < np.array(self.shape) - 1.2)).all(axis=-1)


@dataclass(frozen=True, eq=False)
class Scan:
    """In any frame and unit until it has been placed. Its triangles may wind either way."""

    label: str  # how messages name it
    meshes: tuple[Mesh, ...]
    coloured: bool = False
    units: str | None = None  # what the file says they are
    field_of_view: FieldOfView | None = None  # of a volume
    notes: tuple[str, ...] = ()  # what the user should know about it

    @cached_property
    def positions(self) -> Floats:
        return np.concatenate([mesh.positions for mesh in self.meshes], dtype=float)

    @cached_property
    def triangles(self) -> Ints:
        starts = np.cumsum([0] + [len(mesh.positions) for mesh in self.meshes[:-1]])
        return np.concatenate([m.triangles + at for m, at in zip(self.meshes, starts, strict=True)])

    def is_skin(self, points: Floats) -> Mask:
        """Whether points (..., 3) of the surface were measured, rather than cut through."""
        if self.field_of_view is None:
            return np.ones(points.shape[:-1], bool)
        return self.field_of_view.holds(points)

    def moved(self, linear: Floats, shift: Floats) -> "Scan":
        """With each point p at `linear @ p + shift`."""
        meshes = (
            replace(mesh, positions=mesh.positions @ linear.T + shift, normals=None)
            for mesh in self.meshes
        )
        field = self.field_of_view
        if field is not None:
            back = np.linalg.inv(np.vstack([np.column_stack([linear, shift]), [0, 0, 0, 1]]))
            field = replace(field, to_voxels=field.to_voxels @ back)
        return replace(self, meshes=tuple(meshes), field_of_view=field)

    def noting(self, *notes: str) -> "Scan":
        return replace(self, notes=(*self.notes, *notes))

    def coarsened(self, cell: float) -> "Scan":
        """Without colours, and with the vertices in each cube of side `cell` merged."""
        cells = np.floor(self.positions / cell).astype(np.int64)
        _, group = np.unique(cells @ np.array([1 << 42, 1 << 21, 1]), return_inverse=True)
        sums = np.column_stack([np.bincount(group, axis) for axis in self.positions.T])
        corners = group[self.triangles]
        corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
        merged = Mesh(sums / np.bincount(group)[:, None], corners)
        return replace(self, meshes=(merged,), coloured=False)
