"""What the head hides of itself, from a camera or from the light all round it."""

from functools import cache
from itertools import product

import numpy as np

from boothkit.arrays import Floats, unit
from calibration.camera import Camera
from fitting.render.raster import rasterise
from fitting.render.scene import sample
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy

_SHADOW_MAP_SIDE, _SHADOW_BIAS_M = 160, 0.008
_FINE_SIDE, _FINE_BIAS_M = 300, 0.0025  # enough to resolve a nostril
_YAWS, _PITCHES = range(-90, 91, 30), range(-50, 71, 30)  # degrees, of the lights


def visibility(points: Floats, camera: Camera) -> Floats:
    """(head points,) 1 where no other part of the head is in the way, softened across the mesh."""
    return load_anatomy().blurred(_shadow_test(points, camera, _SHADOW_MAP_SIDE, _SHADOW_BIAS_M))


@cache
def ambient_occlusion() -> Floats:
    """(head points,) the share of a light from all round the front that the rig's head blocks."""
    anatomy = load_anatomy()
    normals, lit, facing = anatomy.normals(anatomy.points), 0.05, 0.05
    for yaw, pitch in product(_YAWS, _PITCHES):
        lamp = orbit(anatomy.centre, 1, yaw_deg=yaw, pitch_deg=pitch)
        light = (normals @ unit(lamp.centre - anatomy.centre)).clip(0) * np.cos(np.radians(pitch))
        lit += light * _shadow_test(anatomy.points, lamp, _FINE_SIDE, _FINE_BIAS_M)
        facing += light
    blocked = np.asarray(1 - lit / facing)
    return (blocked + anatomy.smoothing @ blocked) / 2


def _shadow_test(points: Floats, camera: Camera, side: int, bias_m: float) -> Floats:
    screen, depths = camera.project(points), camera.to_camera(points)[:, 2]
    screen -= screen.min(axis=0)
    screen *= (side - 1) / screen.max()
    raster = rasterise(screen, depths, load_anatomy().skin.triangles, (side, side), cull=True)
    nearest = sample(np.minimum(raster.depth, depths.max() + 0.1), screen)
    return (depths < nearest + bias_m).astype(float)
