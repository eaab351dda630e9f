"""Finding the face on a surface that may lie any way up, at any size.

The face detector is shown the surface from all round. Each face that it proposes is looked at
again from the front, and is believed only if its landmarks lie in depth as a face's do. That
rejects chance patterns in hair, and the inside of a mask.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints, Pixels, unit
from calibration.camera import Camera
from fitting.geometry.mesh import face_normals
from fitting.geometry.pose import Pose
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.sources.scan.relief import Relief
from fitting.sources.scan.scan import Scan
from fitting.vision import landmarks as marks
from fitting.vision.faces import frame_face
from fitting.vision.networks import Networks, Patch

_GLANCE_PX, _LOOK_PX = 160, 288
_ROLLS = np.radians([0, 180, 90, 270])  # the detector copes with 45 degrees either way
_LIKELY = 0.5
_AROUND_NOSE = np.array([[168, 164], [205, 425]])  # above and below it, and on the cheeks
FLATTEST_NOSE_M = 0.008  # the test faces have 13 to 23 mm
# The median distance of a face's landmarks from the rig's, once scaled and turned to them.
_CERTAIN_M, _HUMAN_M, _CARICATURE_M = 0.0055, 0.008, 0.014


@dataclass(frozen=True, eq=False)
class Placement:
    """A similarity from the rig's frame to a scan's, laying the rig's face on the scan's."""

    pose: Pose  # applied after scaling
    scale: float
    misfit_m: float
    nose_m: float  # how far its tip stands ahead of the skin around it

    @classmethod
    def of(cls, landmarks: Floats) -> "Placement":
        """From landmarks (468 or more, 3) on the scan. Some may have fallen through holes."""
        usual, found = usual_landmarks()[inner_landmarks()], landmarks[inner_landmarks()]
        kept = np.ones(len(usual), bool)
        for _ in range(4):
            scale = float(np.sqrt(found[kept].var(axis=0).sum() / usual[kept].var(axis=0).sum()))
            scale = max(scale, 1e-12)
            pose = Pose.aligning(usual[kept] * scale, found[kept])
            residuals = np.linalg.norm(pose.to_rig(found) / scale - usual, axis=1)
            kept = residuals <= 2.5 * np.median(residuals)
        depths = pose.to_rig(landmarks)[:, 2] / scale
        nose_m = depths[marks.NOSE_TIP] - depths[_AROUND_NOSE].mean(axis=1).max()
        return cls(pose, scale, float(np.median(residuals)), float(nose_m))

    def camera(self, camera: Camera) -> Camera:
        """The camera that sees the scan's face as `camera` sees the rig's."""
        scaled = replace(camera, translation=camera.translation * self.scale)
        return self.pose.inverse().camera_in_rig(scaled)


@cache
def usual_landmarks() -> Floats:
    return landmark_sites() @ load_anatomy().points


@cache
def inner_landmarks() -> Ints:
    """Those that look forward, so that a pixel's error is not a large one in depth."""
    offsets = usual_landmarks() - load_anatomy().eye_level
    return np.flatnonzero(
        (abs(offsets[:, 0]) < 0.052) & (offsets[:, 1] > -0.085) & (offsets[:, 1] < 0.04)
    )


def portrait_camera(side: int, span_m: float = 0.3, yaw: float = 0, pitch: float = 0) -> Camera:
    """A view of the rig's head, by default from the front."""
    target = load_anatomy().centre - [0, 0.02, 0]
    return orbit(target, span_m, (side, side), yaw_deg=yaw, pitch_deg=pitch, distance_m=2)


def find_face(scan: Scan, networks: Networks) -> Placement | None:
    """`scan` is centred on the origin, and about one unit in radius."""
    best, limit = None, _HUMAN_M if scan.field_of_view else _CARICATURE_M
    for centre, radius in _regions(scan):
        coarse = scan.coarsened(radius / 70)
        for camera in _cameras(centre, radius):
            for rough in _proposals(Relief(coarse, camera), networks):
                found = _confirmed(coarse, rough, networks)
                if found and found.misfit_m < (best.misfit_m if best else limit):
                    best = found
                if best and best.misfit_m < _CERTAIN_M:
                    return best
        if best and best.misfit_m < _HUMAN_M:
            break
    return best


def extent(scan: Scan) -> tuple[Floats, float]:
    """The centre (3,) and radius of the surface, less any stray specks."""
    places = _spread_over(scan)
    low, high = np.percentile(places, [1, 99], axis=0)
    centre = (low + high) / 2
    return centre, float(np.percentile(np.linalg.norm(places - centre, axis=1), 98))


def _spread_over(scan: Scan) -> Floats:
    """(2000, 3) vertices, evenly by area."""
    areas = np.linalg.norm(face_normals(scan.positions, scan.triangles), axis=1)
    rng = np.random.default_rng(0)
    chosen = rng.choice(len(areas), 2000, p=areas / areas.sum())
    return scan.positions[scan.triangles[chosen, rng.integers(3, size=len(chosen))]]


def _regions(scan: Scan) -> Iterator[tuple[Floats, float]]:
    """The whole, then its extremities, one of which is the head of a whole figure."""
    yield np.zeros(3), 1
    if scan.field_of_view is not None:
        return
    places = _spread_over(scan)
    room = np.linalg.norm(places, axis=1)
    for _ in range(5):
        from_end = np.linalg.norm(places - places[room.argmax()], axis=1)
        room = np.minimum(room, from_end)
        yield places[from_end < 0.3].mean(axis=0), 0.28


def _cameras(centre: Floats, radius: float) -> Iterator[Camera]:
    """From 26 directions, the axes first and +Z before all."""
    steps = [step for step in itertools.product((0, 1, -1), repeat=3) if any(step)]
    for x, y, z in unit(np.array(sorted(steps, key=np.count_nonzero), float)):
        yaw, pitch = np.degrees([np.arctan2(x, z), np.arcsin(y)])
        size = (_GLANCE_PX, _GLANCE_PX)
        yield orbit(centre, 2.2 * radius, size, yaw_deg=yaw, pitch_deg=pitch)


def _proposals(relief: Relief, networks: Networks) -> Iterator[Placement]:
    picture = relief.shaded()
    for roll in _ROLLS:
        whole = Patch(np.full(2, (_GLANCE_PX - 1) / 2), _GLANCE_PX, roll)
        if boxes := networks.detect(picture, whole, _LIKELY):
            box = max(boxes, key=lambda scored: scored[0])[1]
            patch = replace(box, side=1.5 * box.side)
            if placement := _placed_by(relief, picture, patch, networks):
                yield placement


def _placed_by(
    relief: Relief, picture: Pixels, patch: Patch, networks: Networks
) -> Placement | None:
    pixels, _, score = networks.face_mesh(picture, patch)
    return Placement.of(relief.lift(pixels)) if score > _LIKELY else None


def _confirmed(scan: Scan, rough: Placement, networks: Networks) -> Placement | None:
    """`rough` improved from the front, unless the face vanishes or will not keep still."""
    front = portrait_camera(_LOOK_PX)
    patch = frame_face(front.project(usual_landmarks()))
    for _ in range(4):
        if rough.misfit_m > 1.3 * _CARICATURE_M:
            return None
        relief = Relief(scan, rough.camera(front))
        closer = _placed_by(relief, relief.shaded(), patch, networks)
        if closer is None:
            return None
        turn = Rotation.from_matrix(closer.pose.rotation.T @ rough.pose.rotation).magnitude()
        if turn < np.radians(3) and abs(closer.scale / rough.scale - 1) < 0.04:
            # The networks will see a face on any smooth bulge.
            faceless = closer.nose_m < FLATTEST_NOSE_M and scan.field_of_view is None
            return None if faceless else closer
        rough = closer
    return None
