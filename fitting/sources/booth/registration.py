"""Relating the depth sensor to the cameras, in place and in colour, by the face that both saw."""

import numpy as np

from boothkit.arrays import Floats
from boothkit.photos import Photo
from calibration.model import ColourCamera
from fitting.geometry.least_squares import cauchy
from fitting.geometry.pose import Pose
from fitting.parts.clothes.shot import Shot
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.faces import frame_face
from fitting.vision.networks import Networks, Patch
from fitting.vision.view import Picture

_INNER = np.setdiff1d(np.arange(marks.MESH_COUNT), marks.OVAL)[::2]
_FACE_PATCH_M = 0.3
_EYES_BELOW_TOP_M = (0.13, 0.19)  # with short hair, and with a hat
_MOST_GAIN = 2.0


def colour_frame(photo: Photo, colour: ColourCamera, silhouette: Silhouette) -> Picture:
    """The sensor's picture, with its camera in the floor frame."""
    view = silhouette.view
    in_sensor = Pose(view.axes.T.astype(float), -(view.origin @ view.axes).astype(float))
    return Picture(
        photo.conform(colour.camera.size, 1).decode(), in_sensor.camera_in_rig(colour.camera)
    )


def find_face(networks: Networks, frame: Picture, silhouette: Silhouette) -> Floats | None:
    """Its landmarks (468, 2) in the sensor's picture, if it shows."""
    for drop_m in _EYES_BELOW_TOP_M:
        place = silhouette.head - [0, drop_m, 0]
        side = _FACE_PATCH_M * frame.camera.focal_px / frame.camera.to_camera(place)[2]
        points, _, score = networks.face_mesh(
            frame.pixels, Patch(frame.camera.project(place), side)
        )
        if score > 0.5:
            return networks.face_mesh(frame.pixels, frame_face(points))[0]
    return None


def place_head(points: Floats, shot: Shot, frame: Picture | None, landmarks: Floats | None) -> Pose:
    """From the frame of a head's `points` to the floor frame.

    It starts on the body's neck, and is moved until its landmarks are where the frame shows them
    and at the depths that were read there.
    """
    neck, anatomy = shot.motion("Neck"), load_anatomy()
    joint = anatomy.joint("Neck")
    on_body = neck.to_booth(shot.joint("Neck"))
    pose = Pose(neck.rotation, on_body - neck.rotation @ points[joint])
    if frame is None or landmarks is None:
        return pose
    sites = (landmark_sites() @ points)[_INNER]
    rays, centre = frame.camera.rays(landmarks[_INNER]), frame.camera.centre
    for _ in range(8):
        reach = ((pose.to_booth(sites) - centre) * rays).sum(axis=1)
        nearer, sound = shot.depth_at(centre + reach[:, None] * rays)
        nearer = np.where(sound > 0.99, nearer, np.nan)
        usual = np.nanmedian(nearer) if (sound > 0.99).any() else 0.0
        # Glasses and fringes stand proud of the face.
        reach -= usual + np.nan_to_num((nearer - usual) * cauchy(nearer - usual, 0.01))
        pose = Pose.aligning(sites, centre + reach[:, None] * rays)
    return pose


def matching_gains(frame: Picture, portraits: list[Picture], places: Floats) -> Floats:
    """(3,) factors that give the frame the portraits' colours at floor-frame places (n, 3)."""
    pairs = []
    for portrait in portraits:
        pixels = portrait.camera.project(places)
        shown = ((pixels > 0) & (pixels < portrait.camera.size)).all(axis=1)
        pairs.append(
            [
                sample(frame.pixels, frame.camera.project(places[shown])),
                sample(portrait.pixels, pixels[shown]),
            ]
        )
    own, true = (np.vstack(colours).astype(float) + 1 for colours in zip(*pairs, strict=True))
    # Dark channels are mostly noise, and clipped ones say nothing.
    weights, gains = own * (np.maximum(own, true) < 250), np.ones(3)
    robust: Floats = np.ones((len(own), 1))
    for spread in (30, 15, 8, 8):
        gains = ((robust * weights * true).sum(axis=0) + 1) / (
            (robust * weights * own).sum(axis=0) + 1
        )
        robust = cauchy(np.linalg.norm(own * gains - true, axis=1, keepdims=True), spread)
    return np.clip(gains, 1 / _MOST_GAIN, _MOST_GAIN)
