"""A scan's colours carried to the fitted head, by photographing it from all round."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from calibration.camera import Camera
from fitting.appearance.colour import DEFAULT_SHIRT
from fitting.appearance.finish import finish_head
from fitting.appearance.painted import painted_appearance
from fitting.appearance.projection import project
from fitting.appearance.sight import Sight
from fitting.face.anatomy import load_anatomy
from fitting.figure import Appearance, Head
from fitting.render.mesh import Mesh
from fitting.scan.head import ScannedHead
from fitting.scan.placing import PlacedScan
from fitting.scan.relief import Relief, photograph
from fitting.scan.scan import Scan
from fitting.scan.search import portrait_camera
from fitting.vision.matte import Matte
from fitting.vision.networks import Patch
from fitting.vision.view import Picture

_VIEWS = ((55, 0), (-55, 0), (105, 5), (-105, 5), (180, 0), (0, 60), (180, 60))  # yaw and pitch
_SIDE, _MATTE_SIDE = 1024, 256


def coloured_head(placed: PlacedScan, fitted: ScannedHead) -> tuple[Head, Appearance]:
    """A scan without colours gets the painted face."""
    if not placed.scan.coloured:
        return Head(fitted.points, fitted.eye_radius_m), painted_appearance()
    pose = fitted.pose
    scan = placed.scan.moved(pose.rotation.T, pose.to_rig(np.zeros(3)))
    front = pose.camera_in_rig(placed.camera)
    sights = [Sight(placed.picture, front, _matte(scan, fitted.points, front), placed.landmarks)]
    for view in _VIEWS:
        camera = portrait_camera(_SIDE, 0.36, *view)
        matte = _matte(scan, fitted.points, camera)
        sights.append(Sight(photograph(scan, camera), camera, matte, None))
    # Few scans reach the chest, so the backdrop stands in for a shirt.
    wide = portrait_camera(256, span_m=0.8)
    head, appearance = finish_head(
        fitted.points,
        fitted.eye_radius_m,
        [project(fitted.points, sight) for sight in sights],
        [Picture(photograph(scan, wide, DEFAULT_SHIRT), wide)],
    )
    if not placed.eyes_seen:
        appearance = replace(appearance, eye_texture=painted_appearance().eye_texture)
    return head, appearance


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
