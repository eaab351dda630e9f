"""What can be read off a snapshot quickly: enough to judge it, and to start fitting it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from boothkit.arrays import Floats
from calibration.camera import triangulate
from calibration.drift import Drift, check_drift
from calibration.model import Calibration
from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.snapshot import Snapshot
from fitting.vision.view import Face, View


@dataclass(frozen=True, eq=False)
class Observations:
    calibration: Calibration
    views: tuple[View, ...]  # one for each camera, in the calibration's order
    has_depth: bool
    silhouette: Silhouette | None  # None without depth, or with nobody in it
    snapshot: Snapshot = field(default_factory=lambda: Snapshot({}))

    @property
    def faces(self) -> list[Face]:
        """From the views that found one. The properties below need two."""
        return [view.face for view in self.views if view.face is not None]

    @cached_property
    def landmarks(self) -> Floats:
        """(478, 3) metres, booth frame. Each is a few millimetres out in depth."""
        faces = self.faces
        return triangulate([f.crop.camera for f in faces], [f.landmarks for f in faces])

    @cached_property
    def drift(self) -> Drift:
        """How well the views agree with the calibration."""
        seen = [(view, view.face) for view in self.views if view.face is not None]
        return check_drift(
            [view.camera for view, _ in seen],
            [view.full_size(face.landmarks) for view, face in seen],
            self.calibration.backdrops,
            [view.overview.pixels for view, _ in seen],
        )

    @cached_property
    def pose(self) -> Pose:
        """Of the unfitted head, laid on the landmarks."""
        inner = np.setdiff1d(np.arange(marks.MESH_COUNT), marks.OVAL)
        unfitted = landmark_sites() @ load_anatomy().points
        return Pose.aligning(unfitted[inner], self.landmarks[inner])
