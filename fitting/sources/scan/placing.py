"""A scan brought into the rig's frame, in metres, with its face's landmarks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boothkit.arrays import Floats, Pixels
from calibration.camera import Camera
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.relief import Relief, photograph
from fitting.sources.scan.scan import Scan
from fitting.sources.scan.search import (
    Placement,
    extent,
    find_face,
    portrait_camera,
    usual_landmarks,
)
from fitting.sources.scan.units import METRES_PER_UNIT, doubt_about, work_out_units
from fitting.sources.scan.wholeness import check_whole, no_face
from fitting.vision import landmarks as marks
from fitting.vision.faces import find_landmarks, frame_face
from fitting.vision.networks import Networks

_PORTRAIT_PX = 1536
_RELIEF_PX = 600
USUAL_IPD_M = 0.063
_HOLE_M = 0.03
_SHUT = 0.17  # an eye's height over its width


@dataclass(frozen=True, eq=False)
class PlacedScan:
    scan: Scan  # metres, upright, its eyes where the rig's are
    units: str | None  # of the file; None if they are no standard ones
    metres_per_unit: float
    camera: Camera  # in front of the face
    picture: Pixels  # what it sees: the scan's colours, or else its shaded shape
    landmarks: Floats  # (478, 2) pixels

    @cached_property
    def relief(self) -> Relief:
        reduction = self.camera.size[0] / _RELIEF_PX
        return Relief(self.scan, self.camera.cropped(0, 0, (_RELIEF_PX, _RELIEF_PX), reduction))

    @cached_property
    def features(self) -> Floats:
        """(478, 3) the landmarks, on the surface."""
        features = self.relief.lift((self.landmarks + 0.5) * _RELIEF_PX / self.camera.size[0] - 0.5)
        # Eyes and mouths are often holes, through which a ray goes on to the back of the head.
        eyes = [np.r_[lids, iris] for lids, iris in zip(marks.EYES, marks.IRISES, strict=True)]
        around = (marks.RIGHT_BROW, marks.LEFT_BROW, marks.OUTER_LIPS)
        for opening, rim in zip((*eyes, marks.INNER_LIPS), around, strict=True):
            level = np.median(features[rim, 2])
            lost = opening[features[opening, 2] < level - _HOLE_M]
            rays, origin = features[lost] - self.camera.centre, self.camera.centre
            features[lost] = origin + rays * (level - _HOLE_M / 3 - origin[2]) / rays[:, 2:]
        return features

    @property
    def eyes_seen(self) -> bool:
        """Whether they are open, and in colour: shape alone does not show where lids part."""
        sizes = np.ptp(self.landmarks[np.array(marks.EYES)], axis=1)
        return self.scan.coloured and bool((sizes[:, 1] > _SHUT * sizes[:, 0]).all())

    @cached_property
    def awake(self) -> Floats:
        """The `features`, with the rig's own lids between the corners of eyes that are not seen."""
        features, usual = self.features.copy(), usual_landmarks()
        for eye in () if self.eyes_seen else marks.EYES:
            ends = eye[[0, 8]]
            size = np.clip(np.ptp(features[ends, 0]) / np.ptp(usual[ends, 0]), 0.95, 1.15)
            lids = (usual[eye] - usual[ends].mean(axis=0)) * size + features[ends].mean(axis=0)
            features[eye, :2] = lids[:, :2]
        return features


def place(
    scan: Scan, networks: Networks, units: str | None = None, ipd_m: float | None = None
) -> PlacedScan:
    """The size follows from `ipd_m` or `units` if either is given, and otherwise from the face."""
    centre, radius = extent(scan)
    scan = scan.moved(np.eye(3) / radius, -centre / radius) if radius > 0 else scan
    found = find_face(scan, networks) if radius > 0 else None
    if found is None:
        raise no_face(scan)
    rough = _portrait(_to_rig(scan, found), networks)
    closer = Placement.of(rough.features)
    placed = _portrait(_to_rig(rough.scan, closer), networks)
    scan = placed.scan.noting(*check_whole(placed.relief, placed.features))

    # So far the face has the rig's size, and one of its metres is this many of the file's units.
    stretch = radius * found.scale * closer.scale
    between_pupils = float(np.linalg.norm(np.subtract(*placed.features[marks.PUPILS])))
    asked, units = units, None if ipd_m else work_out_units(stretch, scan.units, units)
    if units and not asked:
        scan = scan.noting(*doubt_about(units, scan.units))
    if units is None and ipd_m is None:
        scan = scan.noting(
            "The scan is in no standard unit, so it was given an average size. "
            "Pass --ipd for the true one."
        )
    size = METRES_PER_UNIT[units] * stretch if units else (ipd_m or USUAL_IPD_M) / between_pupils
    shift = load_anatomy().eye_level * (1 - size)
    camera = placed.camera
    return replace(
        placed,
        scan=scan.moved(np.eye(3) * size, shift),
        units=units,
        metres_per_unit=size / stretch,
        camera=replace(camera, translation=camera.translation * size - camera.rotation @ shift),
    )


def _to_rig(scan: Scan, placement: Placement) -> Scan:
    pose, scale = placement.pose, placement.scale
    return scan.moved(pose.rotation.T / scale, pose.to_rig(np.zeros(3)) / scale)


def _portrait(scan: Scan, networks: Networks) -> PlacedScan:
    """Of a scan that lies on the rig's face."""
    camera = portrait_camera(_PORTRAIT_PX if scan.coloured else _RELIEF_PX, span_m=0.34)
    picture = photograph(scan, camera) if scan.coloured else Relief(scan, camera).shaded()
    patch = frame_face(camera.project(usual_landmarks()))
    if scan.coloured and networks.face_mesh(picture, patch)[2] < 0.5:
        plain = scan.noting("The scan's colours do not show a face, so they are not used.")
        return _portrait(replace(plain, coloured=False), networks)
    return PlacedScan(scan, None, 1, camera, picture, find_landmarks(networks, picture, patch)[0])
