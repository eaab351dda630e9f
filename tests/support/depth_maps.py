"""Depth maps of posed people, with a known answer. They test behaviour, not accuracy."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from calibration.model import DepthSensor, Floor
from fitting.options import FitOptions
from fitting.render.raster import rasterise
from fitting.rig.template import load_rig
from fitting.shape.body.body import preset_body
from fitting.vision.depth.view import DepthView

SIZE = (512, 424)
WALL_M = 3.2
_FINE = 2


def arms(droop=0, swing=0):
    return {"LeftArm": (0, -swing, -droop), "RightArm": (0, swing, droop)}


def legs(splay):
    turns = {"LeftUpLeg": splay, "LeftFoot": -splay, "RightUpLeg": -splay, "RightFoot": splay}
    return {name: (0, 0, degrees) for name, degrees in turns.items()}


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


def photograph(*people, tilt=(1, 0.5), sensor_height_m=1.0):
    """A depth map and its calibrated sensor, pitched and rolled by `tilt` degrees."""
    floor = Floor(Rotation.from_euler("xz", tilt, degrees=True).apply([0, 1, 0]), sensor_height_m)
    lens = (365.0, 365.0, 256.0, 208.0)
    view = DepthView.over(floor, DepthSensor(*lens))
    width, height = (side * _FINE for side in SIZE)
    rays = view.rays((np.indices((height, width))[::-1].transpose(1, 2, 0) + 0.5) / _FINE - 0.5)
    room = np.minimum(-WALL_M / rays[..., 2], sensor_height_m / np.maximum(-rays[..., 1], 1e-6))
    parts = load_rig().parts
    triangles = np.vstack([parts[p].triangles for p in ("head", "eyes", "body", "hands", "feet")])
    scene = room
    for person in people:
        pixels, depths = view.project(person.points())
        seen = rasterise((pixels + 0.5) * _FINE - 0.5, depths, triangles, (width, height))
        scene = np.minimum(scene, seen.depth)
    return _sensed(scene, 1), DepthSensor(*lens, _sensed(room, 2), floor)


def _sensed(fine, seed):
    """Pixels on an outline read a mixture of depths, or half of the time nothing."""
    random = np.random.default_rng(seed)
    samples = np.array([fine[y::_FINE, x::_FINE] for y in range(_FINE) for x in range(_FINE)])
    metres = samples.mean(axis=0) + random.normal(0, 0.002, samples.shape[1:])
    metres[(np.ptp(samples, axis=0) > 0.2) & (random.random(metres.shape) < 0.5)] = 0
    return (metres * 1000).round().astype(np.uint16)
