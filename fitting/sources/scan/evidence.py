"""A scan as evidence: its surface, and photographs of it from all round."""

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from calibration.camera import Camera
from fitting.render.colour import DEFAULT_SHIRT
from fitting.render.mesh import Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.head import ScannedHead
from fitting.sources.scan.placing import PlacedScan
from fitting.sources.scan.relief import Relief, photograph
from fitting.sources.scan.scan import Scan
from fitting.sources.scan.search import portrait_camera
from fitting.vision.evidence import Evidence, PosedView
from fitting.vision.matte import Matte
from fitting.vision.networks import Patch
from fitting.vision.view import Picture

_VIEWS = ((55, 0), (-55, 0), (105, 5), (-105, 5), (180, 0), (0, 60), (180, 60))  # yaw and pitch
_SIDE, _MATTE_SIDE = 1024, 256


def scan_evidence(placed: PlacedScan, fitted: ScannedHead) -> Evidence:
    if not placed.scan.coloured:
        return Evidence(surface=fitted.surface)
    pose = fitted.pose
    scan = placed.scan.moved(pose.rotation.T, pose.to_rig(np.zeros(3)))
    front = pose.camera_in_rig(placed.camera)
    views = [
        PosedView(placed.picture, front, _matte(scan, fitted.head.points, front), placed.landmarks)
    ]
    for angles in _VIEWS:
        camera = portrait_camera(_SIDE, 0.36, *angles)
        matte = _matte(scan, fitted.head.points, camera)
        views.append(PosedView(photograph(scan, camera), camera, matte, None))
    # Few scans reach the chest, so the backdrop stands in for a shirt.
    wide = portrait_camera(256, span_m=0.8)
    overview = Picture(photograph(scan, wide, DEFAULT_SHIRT), wide)
    return Evidence(
        views, [overview], fitted.surface, placed.eyes_seen, hair_surface=fitted.surface
    )


def _matte(scan: Scan, points: Floats, camera: Camera) -> Matte:
    """Where the scan shows, unless through a hole in it: from behind, a mask shows its face."""
    side = camera.size[0]
    small = camera.cropped(0, 0, (_MATTE_SIDE, _MATTE_SIDE), side / _MATTE_SIDE)
    head = Scan("the head", (Mesh(points, load_anatomy().skin.triangles),))
    seen, own = Relief(scan, small), Relief(head, small)
    beyond = np.where(own.raster.mask, seen.depth - own.depth, 0)
    person = (seen.raster.mask * smoothstep(0.03, 0.015, beyond)).astype(np.float32)
    person = cv2.morphologyEx(person, cv2.MORPH_CLOSE, None)
    return Matte(Patch(np.full(2, (side - 1) / 2), side), cv2.erode(person, None))
