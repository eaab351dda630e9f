"""Finding MediaPipe's landmarks on the rig, by showing it renders of the painted head."""

import numpy as np

from boothkit.arrays import Floats, Ints
from calibration.camera import Camera
from fitting.assets import FOLDER
from fitting.parts.painted import painted_appearance
from fitting.render.raster import rasterise
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import Anatomy, load_anatomy
from fitting.shape.head.head import preset_head
from fitting.vision import landmarks as marks
from fitting.vision.faces import find_faces, find_landmarks
from fitting.vision.networks import Networks
from tools.likeness.head import head_meshes

_SIZE = 1200
_SKINS = ((232, 190, 170), (205, 160, 132), (125, 85, 62))


def bake() -> None:
    anatomy = load_anatomy()
    camera = orbit(anatomy.eye_level - [0, 0.02, 0], 0.36, (_SIZE, _SIZE), distance_m=2)
    seen, screen = _average_landmarks(camera), camera.project(anatomy.points)
    depths = camera.to_camera(anatomy.points)[:, 2]
    face = anatomy.skin.triangles[(anatomy.regions["ears"][anatomy.skin.triangles] < 0.5).all(1)]
    raster = rasterise(screen, depths, face, camera.size)
    covered = np.column_stack(np.divmod(raster.pixels, _SIZE)[::-1])
    # The outline's landmarks may fall just off the face, or on the neck behind it.
    on_face = raster.interpolate(anatomy.regions["face"]) > 0.5
    hits = [np.where(on_face, ((covered - p) ** 2).sum(axis=1), np.inf).argmin() for p in seen]
    corners, weights = face[raster.seen[hits]], raster.barycentric[hits].astype(float)

    openings = [(marks.INNER_LIPS, anatomy.mouth), *zip(marks.EYES, anatomy.eyes, strict=True)]
    for ring, opening in openings:
        corners[ring], weights[ring] = _along_edge(anatomy, opening.edge, seen[ring])
    np.savez_compressed(FOLDER / "landmark_sites.npz", corners=corners, weights=weights)


def _average_landmarks(camera: Camera) -> Floats:
    """(468, 2) pixels, over several complexions and their mirror images."""
    networks, found = Networks(), []
    for skin in _SKINS:
        meshes = head_meshes(preset_head(), painted_appearance(skin))
        picture = render(meshes, camera, background=(110, 112, 118))
        for view in (picture, np.ascontiguousarray(picture[:, ::-1])):
            found.append(find_landmarks(networks, view, find_faces(networks, view)[0])[0])
    mean = np.mean(found, axis=0)[: marks.MESH_COUNT]
    mirrored = mean * [-1, 1] + [_SIZE - 1, 0]
    twin = np.linalg.norm(mean[:, None] - mirrored, axis=2).argmin(axis=1)
    return (mean + mirrored[twin]) / 2


def _along_edge(anatomy: Anatomy, edge: Ints, ring: Floats) -> tuple[Ints, Floats]:
    """Sites on the edge of an eye or the mouth, spaced between its corners as `ring` is."""
    x = anatomy.points[edge, 0]
    edge = np.roll(edge, -int(x.argmin()))
    turn = int(anatomy.points[edge, 0].argmax())
    halves = [edge[: turn + 1], np.r_[edge[:1], edge[: turn - 1 : -1]]]
    lower, upper = sorted(halves, key=lambda half: anatomy.points[half, 1].mean())
    wanted = x.min() + np.ptp(x) * (ring[:, 0] - ring[:, 0].min()) / np.ptp(ring[:, 0])
    corners, weights = [], []
    for index, target in enumerate(wanted):
        half = lower if index < len(ring) / 2 else upper
        place = np.interp(target, anatomy.points[half, 0], np.arange(len(half)))
        first = min(int(place), len(half) - 2)
        corners.append(half[[first, first + 1, first]])
        weights.append([1 - (place - first), place - first, 0])
    return np.array(corners), np.array(weights)
