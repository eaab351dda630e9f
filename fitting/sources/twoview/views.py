"""What each photograph shows, and the camera that took it."""

import io
from dataclasses import dataclass, replace

import cv2
import numpy as np
from PIL import ExifTags, Image
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Pixels
from boothkit.errors import InputError
from boothkit.photos import Photo
from calibration.camera import Camera
from fitting.geometry.pose import Pose
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.placing import USUAL_IPD_M
from fitting.sources.scan.search import inner_landmarks, usual_landmarks
from fitting.sources.twoview.features import IN_FRONT
from fitting.sources.twoview.keypoints import find_eye_corner
from fitting.sources.twoview.points import Named
from fitting.sources.twoview.profile import Layout, find_profile
from fitting.sources.twoview.silhouette import Silhouette
from fitting.vision import landmarks as marks
from fitting.vision.balance import balanced, cast_gain
from fitting.vision.faces import find_faces, find_landmarks
from fitting.vision.iris import iris_circle
from fitting.vision.matte import Matte
from fitting.vision.networks import Networks

_IRIS_M = 0.0117  # across, in nearly every adult, to within half a millimetre
_USUAL_DISTANCE_M = 1.5
_FILM_DIAGONAL_MM = 43.27
_FRONT_DEG, _NO_PROFILE_DEG = 25, 40  # of yaw
_TOO_TALL_M = 0.22  # for the network's face to be the one whose profile was found
_DRAG = 0.18  # how far a corrected point drags the landmarks round it, in pupil distances
_BOTH = "Give the front photograph first and the profile second."


@dataclass(frozen=True, eq=False)
class Front:
    pixels: Pixels
    camera: Camera
    landmarks: Floats  # (478, 2)
    depths: Floats  # (468,) the network's guess, in pixels
    pose: Pose  # a rough one
    eye_distance_m: float  # along the camera's axis, by the pupils' distance or the iris


@dataclass(frozen=True, eq=False)
class Side:
    pixels: Pixels
    camera: Camera  # if uncalibrated, in the rig's frame and only roughly placed
    layout: Layout
    silhouette: Silhouette | None
    clear: bool  # the outline is plainly a face's
    given: Named
    ear: Floats | None  # (2,) pixels, roughly
    eye_corner: Floats | None
    matte: Matte | None = None  # once its hair has been told from its skin

    @property
    def shown(self) -> str:
        return "right" if self.layout.looks_right else "left"


@dataclass(frozen=True, eq=False)
class _Face:
    landmarks: Floats  # (478, 2) pixels
    depths: Floats  # (468,) the network's guess, in pixels
    turn: Floats  # (3, 3) from facing the camera

    @property
    def yaw_deg(self) -> float:
        return float(np.degrees(np.arcsin(abs(self.turn[0, 2]))))


def see_front(
    networks: Networks,
    photo: Photo,
    camera: Camera | None,
    given: Named,
    ipd_m: float | None,
    distance_m: float | None,
) -> Front:
    pixels = photo.decode()
    face = _face_in(networks, pixels)
    if face is None or face.yaw_deg > _FRONT_DEG:
        raise InputError(f"No face looks at the camera in {photo.label}.", _BOTH)
    landmarks, depths, turn, inner = face.landmarks, face.depths, face.turn, inner_landmarks()

    iris_px = 2 * np.mean([iris_circle(landmarks[iris])[1] for iris in marks.IRISES])
    landmarks = _corrected(landmarks, given)
    eyes = landmarks[marks.PUPILS].mean(axis=0)
    ipd_px = np.linalg.norm(np.subtract(*landmarks[marks.PUPILS])) / np.linalg.norm(turn[:2, 0])
    if ipd_px < iris_px:
        raise InputError("The given pupils are at one place.", "Correct the points file.")
    # An iris is measured to about 6%, which is also how much the distance between pupils varies.
    per_metre = ipd_px / (ipd_m or np.sqrt(_IRIS_M * ipd_px / iris_px * USUAL_IPD_M))
    camera = camera or _assumed_camera(photo, eyes, per_metre, distance_m)

    distance = camera.focal_px / per_metre
    depths = distance + (depths - depths[np.concatenate(marks.EYES)].mean()) / per_metre
    rays = camera.rays(landmarks[inner])
    places = camera.centre + rays * (depths[inner] / (rays @ camera.rotation[2]))[:, None]
    pose = Pose.aligning(usual_landmarks()[inner], places)
    pixels = balanced(pixels, cast_gain(pixels, face.landmarks))
    return Front(pixels, camera, landmarks, face.depths, pose, float(distance))


def see_side(
    networks: Networks, photo: Photo, camera: Camera | None, given: Named, distance_m: float | None
) -> Side:
    pixels = photo.decode()
    found = find_profile(networks, pixels, given)
    # Seen from the front, an ear can pass for the nose of a small profile.
    face = None if given else _face_in(networks, pixels)
    tallest = _TOO_TALL_M * abs(found.layout.turn) if found else 0
    if face and face.yaw_deg < _NO_PROFILE_DEG and np.ptp(face.landmarks[:, 1]) > tallest:
        raise InputError(f"The face in {photo.label} is not in profile.", _BOTH)
    if found is None:
        raise InputError(
            f"No profile of a face was found in {photo.label}.",
            "Take it from the side against a plainer backdrop, or give its points with --points.",
        )
    layout = found.layout
    if not abs(layout.turn) > 100:
        raise InputError("The given profile points are at one place.", "Correct the points file.")
    if camera is None:
        centre = load_anatomy().centre
        lens = _assumed_camera(photo, layout.head_patch().centre, abs(layout.turn), distance_m)
        centre = centre - [0, 0.01, 0]
        beside = orbit(
            centre,
            1,
            yaw_deg=-90 if layout.looks_right else 90,
            distance_m=lens.focal_px / abs(layout.turn),
        )
        roll = Rotation.from_rotvec([0, 0, np.angle(layout.turn)]).as_matrix()
        camera = replace(
            lens, rotation=roll @ beside.rotation, translation=roll @ beside.translation
        )
    corner = None
    if found.silhouette is not None:
        eye = layout.pixels(load_anatomy().eye_level[None] + [0, 0, 0.007])[0]
        corner = find_eye_corner(networks, pixels, eye, abs(layout.turn), layout.looks_right)
    return Side(pixels, camera, layout, found.silhouette, found.clear, given, found.ear, corner)


def _face_in(networks: Networks, pixels: Pixels) -> _Face | None:
    zoom = max(min(pixels.shape[:2]) / 600, 1)
    small = cv2.resize(pixels, None, fx=1 / zoom, fy=1 / zoom, interpolation=cv2.INTER_AREA)
    faces = find_faces(networks, small)
    if not faces:
        return None
    landmarks, depths = find_landmarks(networks, pixels, faces[0].moved(np.zeros(2), zoom))
    guessed = np.column_stack([landmarks[: marks.MESH_COUNT], depths]) * [1, -1, -1]
    turn = Pose.aligning(usual_landmarks()[inner_landmarks()], guessed[inner_landmarks()]).rotation
    return _Face(landmarks, depths, turn)


def _corrected(landmarks: Floats, given: Named) -> Floats:
    """With the `given` points where they were put, and their neighbours dragged along."""
    if not given:
        return landmarks
    moved = [IN_FRONT[name] for name in given]
    reach = _DRAG * np.linalg.norm(np.subtract(*landmarks[marks.PUPILS]))
    nearness = np.exp(-np.linalg.norm(landmarks[:, None] - landmarks[moved], axis=2) / reach)
    shifts = np.array(list(given.values())) - landmarks[moved]
    return landmarks + nearness @ np.linalg.lstsq(nearness[moved], shifts)[0]


def _assumed_camera(
    photo: Photo, aim: Floats, per_metre: float, distance_m: float | None
) -> Camera:
    """A pinhole that looks straight at the pixel `aim`."""
    focal = per_metre * (distance_m or _distance_by_lens(photo, per_metre) or _USUAL_DISTANCE_M)
    matrix = np.array([[focal, 0, aim[0]], [0, focal, aim[1]], [0, 0, 1]])
    return replace(orbit(np.zeros(3), 1, photo.size), matrix=matrix)


def _distance_by_lens(photo: Photo, per_metre: float) -> float | None:
    with Image.open(io.BytesIO(photo.data)) as image:
        lens_mm = (
            image.getexif().get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.FocalLengthIn35mmFilm)
        )
    if not isinstance(lens_mm, int):
        return None
    distance = lens_mm / _FILM_DIAGONAL_MM * float(np.hypot(*photo.size)) / per_metre
    return distance if 0.3 < distance < 10 else None
