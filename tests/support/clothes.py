"""Guests in known clothes before a depth sensor. They test behaviour, not accuracy."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.photos import Photo
from calibration.model import ColourCamera
from drivers.simulated.clothes import Outfit
from fitting.figure.dress import dress
from fitting.figure.neck import join
from fitting.figure.poses import symmetric
from fitting.geometry.pose import Pose
from fitting.options import FitOptions
from fitting.parts.clothes.block import FRONT
from fitting.parts.clothes.drape import drape
from fitting.parts.clothes.garment import in_stance, make_garment
from fitting.parts.clothes.photograph import Sight
from fitting.parts.clothes.shot import Shot
from fitting.parts.clothes.skirt import fit_under_clothes
from fitting.parts.painted import painted_appearance
from fitting.render.scene import render
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head
from fitting.sources.booth.registration import colour_frame
from fitting.vision.depth.segmentation import segment
from fitting.vision.depth.view import DepthView
from tests.support.depth_maps import photograph

SKIN = np.array([205.0, 160, 132])
WALL = (40, 200, 60)  # like nothing that is worn, so that a fringe shows
COLOUR = ColourCamera.registered((1280, 960), (800, 800, 640, 480), np.eye(3), (0.05, 0, 0))


@cache
def _appearance():
    return painted_appearance(skin=tuple(SKIN))


def wearing(body, garment, detail="high"):
    figure = join(body, preset_head(), _appearance())
    return dress(figure, FitOptions(detail=detail), garment)


@dataclass(frozen=True)
class Wearer:
    outfit: Outfit
    height_m: float = 1.7
    build: float = 0.4
    droop: float = 6  # degrees, of the arms
    splay: float = -2  # of the legs
    turn: float = 0
    x: float = 0

    @cached_property
    def model(self):
        body = preset_body(FitOptions(height_m=self.height_m, build=self.build))
        return wearing(body, self.outfit.garment(body.points, SKIN))

    @cached_property
    def meshes(self):
        """In the floor frame."""
        pose = symmetric({"LeftArm": (0, 0, -self.droop), "LeftUpLeg": (0, 0, self.splay)})
        pose["Hips"] = Rotation.from_euler("y", self.turn, degrees=True)
        place = np.array([self.x, 0, -2.0])
        return [replace(m, positions=m.positions + place) for m in self.model.meshes(pose=pose)]

    def mesh(self):
        starts = np.cumsum([0] + [len(mesh.positions) for mesh in self.meshes])
        triangles = [mesh.triangles + at for mesh, at in zip(self.meshes, starts, strict=False)]
        return np.vstack([mesh.positions for mesh in self.meshes]), np.vstack(triangles)


def sensed(wearer, sensor=None, slip_m=0.0):
    """A depth map, its sensor, and a colour frame that is `slip_m` out of register."""
    depth, calibrated = photograph(wearer, sensor=sensor)
    view = DepthView.over(calibrated.floor, calibrated)
    in_sensor = Pose(
        view.axes.T.astype(float), -(view.origin @ view.axes) + np.array([slip_m, 0, 0])
    )
    camera = in_sensor.camera_in_rig(COLOUR.camera)
    pixels = render(wearer.meshes, camera, background=WALL, samples=1, shading=0.5)
    return depth, replace(calibrated, colour=COLOUR), Photo.of(pixels, "frame")


def captured(depth, sensor, photo):
    """The body and the garment that are made of one shot."""
    silhouette = segment(depth, sensor)
    body = fit_under_clothes(silhouette, FitOptions())
    shot = Shot(silhouette, body.solution, FRONT)
    plate = np.full((240, 320, 3), WALL, np.uint8)
    sight = Sight(shot, drape(shot), colour_frame(photo, COLOUR, silhouette), plate)
    body = replace(body, points=in_stance(body.points, shot))
    return body, make_garment(sight, None, body.points, SKIN)
