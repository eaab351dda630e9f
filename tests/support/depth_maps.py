"""Depth maps of posed people, with a known answer. They test behaviour, not accuracy."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from calibration.model import DepthSensor, Floor
from fitting.options import FitOptions
from fitting.render.raster import rasterise
from fitting.rig.template import load_rig
from fitting.shape.body.body import preset_body
from fitting.vision.depth.view import DepthView

WALL_M = 3.2
_FINE = 2


def arms(droop=0, swing=0):
    return {"LeftArm": (0, -swing, -droop), "RightArm": (0, swing, droop)}


def legs(splay):
    turns = {"LeftUpLeg": splay, "LeftFoot": -splay, "RightUpLeg": -splay, "RightFoot": splay}
    return {name: (0, 0, degrees) for name, degrees in turns.items()}


SEATED = {
    side + bone: turn
    for side in ("Left", "Right")
    for bone, turn in {"UpLeg": (-90, 0, 0), "Leg": (90, 0, 0)}.items()
}


@dataclass
class Sensor:
    size: tuple = (512, 424)
    focal_px: float = 365
    noise_m: float = 0.002  # at 2 m; it grows with the square of the distance
    shadow_m: float = 0  # a stereo sensor's baseline: what one of its eyes cannot see has no depth


@dataclass
class Box:
    """Furniture, in the floor frame."""

    low: tuple
    high: tuple

    def mesh(self):
        corners = np.array(list(product(*zip(self.low, self.high, strict=True))), float)
        faces = ConvexHull(corners).simplices
        return corners, np.vstack([faces, faces[:, ::-1]])


@dataclass
class Person:
    height_m: float = 1.75
    build: float = 0.4
    shape_axis: float = 0.5
    turns: dict = field(default_factory=dict)  # bone: rotation vector in degrees
    x: float = 0
    distance_m: float = 1.9

    @property
    def body(self):
        return preset_body(
            FitOptions(height_m=self.height_m, build=self.build, shape_axis=self.shape_axis)
        )

    def points(self):
        skeleton, rest = load_rig().skeleton, self.body.points
        matrices = []
        for name, parent, joint in zip(
            skeleton.names, skeleton.parents, skeleton.joints, strict=True
        ):
            own = np.eye(4)
            own[:3, :3] = Rotation.from_rotvec(self.turns.get(name, (0, 0, 0)), True).as_matrix()
            own[:3, 3] = rest[joint] - own[:3, :3] @ rest[joint]
            matrices.append(matrices[parent] @ own if parent >= 0 else own)
        blend = np.einsum("pk,pkij->pij", skeleton.weights, np.array(matrices)[skeleton.bones])
        points = np.einsum("pij,pj->pi", blend[:, :3, :3], rest) + blend[:, :3, 3]
        return points + np.array([self.x, -points[:, 1].min(), -self.distance_m])

    def mesh(self):
        parts = (load_rig().parts[name] for name in ("head", "eyes", "body", "hands", "feet"))
        return self.points(), np.vstack([part.triangles for part in parts])


def photograph(*things, tilt=(1, 0.5), sensor_height_m=1.0, sensor=None):
    """A depth map and its calibrated sensor, pitched and rolled by `tilt` degrees."""
    floor = Floor(Rotation.from_euler("xz", tilt, degrees=True).apply([0, 1, 0]), sensor_height_m)
    sensor = sensor or Sensor()
    lens = (sensor.focal_px, sensor.focal_px, sensor.size[0] / 2, sensor.size[1] / 2 - 4)
    view = DepthView.over(floor, DepthSensor(*lens))
    width, height = (side * _FINE for side in sensor.size)
    rays = view.rays((np.indices((height, width))[::-1].transpose(1, 2, 0) + 0.5) / _FINE - 0.5)
    room = np.minimum(-WALL_M / rays[..., 2], sensor_height_m / np.maximum(-rays[..., 1], 1e-6))
    scene = room
    for thing in things:
        points, triangles = thing.mesh()
        pixels, depths = view.project(points)
        seen = rasterise((pixels + 0.5) * _FINE - 0.5, depths, triangles, (width, height))
        scene = np.minimum(scene, seen.depth)
    return _sensed(scene, sensor, 1), DepthSensor(*lens, _sensed(room, sensor, 2), floor)


def _sensed(fine, sensor, seed):
    """Pixels on an outline read a mixture of depths, or half of the time nothing."""
    random = np.random.default_rng(seed)
    samples = np.array([fine[y::_FINE, x::_FINE] for y in range(_FINE) for x in range(_FINE)])
    true = samples.mean(axis=0)
    metres = true + random.normal(0, sensor.noise_m, true.shape) * (true / 2) ** 2
    metres[(np.ptp(samples, axis=0) > 0.2) & (random.random(metres.shape) < 0.5)] = 0
    in_other_eye = np.arange(true.shape[1]) - sensor.focal_px * sensor.shadow_m / true
    metres[in_other_eye > np.minimum.accumulate(in_other_eye[:, ::-1], axis=1)[:, ::-1] + 1] = 0
    return (metres * 1000).round().astype(np.uint16)
