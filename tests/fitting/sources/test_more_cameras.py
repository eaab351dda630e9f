"""A booth with cameras at the side and behind, as well as its pair."""

from dataclasses import replace

from boothkit.arrays import dot
from boothkit.photos import Photo, encode_jpeg
from calibration.model import Calibration
from fitting.figure.dress import dress
from fitting.figure.neck import join
from fitting.geometry.pose import Pose
from fitting.options import FitOptions
from fitting.parts.hair.build import build_hair, wearing
from fitting.parts.painted import painted_appearance
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head
from fitting.sources.booth.fitter import Fitter
from fitting.vision.evidence import Evidence
from fitting.vision.snapshot import Snapshot
from tests.support.hair import opaque_points

ANGLES = {"bottom": (0, 0), "top": (0, 8), "left": (24, 0), "behind": (180, 0)}  # yaw and pitch


def test_further_cameras_measure_a_cheek_better_and_find_a_ponytail():
    head, options = preset_head(), FitOptions(hair="ponytail")
    appearance = wearing(painted_appearance(), build_hair(head, Evidence(), options))
    guest = dress(join(preset_body(options), head, appearance), options)
    cameras = [
        replace(
            orbit(
                guest.between_eyes, 0.6, (900, 1200), yaw_deg=yaw, pitch_deg=pitch, distance_m=1.5
            ),
            name=name,
        )
        for name, (yaw, pitch) in ANGLES.items()
    ]
    photos = {
        c.name: Photo.parse(encode_jpeg(render(guest.meshes(), c, samples=1), 95), c.name)
        for c in cameras
    }

    def errors(model):
        """Metres, over the cheek on the side that has the further camera."""
        found, true = (m.parts["Head"][0].mesh for m in (model, guest))
        x, y, z = (true.positions - guest.between_eyes).T
        front = (abs(x) < 0.04) & (abs(y + 0.03) < 0.05) & (z > -0.01)
        cheek = (x > 0.045) & (y < -0.015) & (y > -0.07) & (z > -0.05)
        pose = Pose.aligning(found.positions[front], true.positions[front])
        return abs(dot(pose.to_booth(found.positions) - true.positions, true.normals))[cheek]

    def fit(count):
        fitter = Fitter(Calibration(tuple(cameras[:count]), None, {}, 0.1, "2025-01-01T00:00:00Z"))
        avatar = fitter.fit(fitter.observe(Snapshot(photos)), "guest")
        hair = opaque_points(avatar.model.parts["Hair"][0].mesh) - avatar.model.between_eyes
        return errors(avatar.model).mean(), hair[:, 1].min()

    (by_two, shortest), (by_four, longest) = fit(2), fit(4)
    assert by_four < by_two
    assert longest < -0.15 < shortest
