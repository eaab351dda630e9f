"""Rows of contact sheets: a photo beside renders of its avatar."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats, Pixels
from fitting.figure.model import Model
from fitting.figure.poses import ARMS_DOWN
from fitting.geometry.pose import Pose
from fitting.render.mesh import CLAY, Mesh
from fitting.render.scene import render
from fitting.render.view import orbit

SIZE = (340, 400)
WORST_MM = 1.5  # drawn in red
_SPAN_M = 0.33


def portrait(model: Model, yaw_deg: float = 0, meshes: list[Mesh] | None = None) -> Pixels:
    """The head as a camera two metres away sees it."""
    target = model.between_eyes - [0, 0.01, 0.06]
    return render(
        meshes or model.meshes(), orbit(target, _SPAN_M, SIZE, yaw_deg=yaw_deg, distance_m=2)
    )


def framed(photo: Pixels) -> Pixels:
    scale = min(SIZE[0] / photo.shape[1], SIZE[1] / len(photo))
    small = cv2.resize(photo, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return np.pad(small, ((0, SIZE[1] - len(small)), (0, SIZE[0] - small.shape[1]), (0, 0)))


def row(label: str, photo: Pixels, model: Model, truth: tuple[Floats, Floats] | None) -> Pixels:
    """`truth` is the true points (n, 3) in metres, in any frame, and their errors (n,) in mm."""
    clay = [replace(mesh, material=CLAY) for mesh in model.meshes() if mesh.material.alpha is None]
    tiles = [
        photo,
        *(portrait(model, yaw) for yaw in (0, 40, 90)),
        portrait(model, 25, clay),
    ]
    tiles.append(np.full_like(photo, 255) if truth is None else _error_map(model, clay, *truth))
    return _labelled(tiles, label)


def all_round(label: str, photo: Pixels, model: Model) -> Pixels:
    """The photo, the head from four sides, and the whole avatar at ease from the front and back."""
    target, posed = model.between_eyes - [0, 0.03, 0.06], model.meshes(pose=ARMS_DOWN)
    heads = (orbit(target, 0.44, SIZE, yaw_deg=yaw, distance_m=2) for yaw in (0, 40, 90, 160))
    middle, size = np.array([0, model.height_m / 2, 0]), (SIZE[0] // 2, SIZE[1])
    bodies = (orbit(middle, 1.08 * model.height_m, size, yaw_deg=yaw) for yaw in (15, 195))
    tiles = [framed(photo), *(render(posed, camera) for camera in (*heads, *bodies))]
    return _labelled(tiles, label)


def _labelled(tiles: list[Pixels], label: str) -> Pixels:
    picture = np.hstack(tiles)
    return cv2.putText(picture, label, (8, 22), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255, 255, 255), 1)


def _error_map(model: Model, clay: list[Mesh], points: Floats, errors_mm: Floats) -> Pixels:
    camera = orbit(model.between_eyes - [0, 0.025, 0], 0.2, SIZE, distance_m=2)
    picture = render(clay, camera)
    levels = (255 * np.clip(0.1 + 0.8 * errors_mm / WORST_MM, 0, 0.9)).astype(np.uint8)
    colours = cv2.applyColorMap(levels[:, None], cv2.COLORMAP_TURBO)[:, 0, ::-1]
    pixels = camera.project(_laid_on(model, points)).astype(int)
    for index in np.argsort(errors_mm):
        cv2.circle(picture, pixels[index].tolist(), 2, colours[index].tolist(), -1)
    return picture


def _laid_on(model: Model, points: Floats) -> Floats:
    """The points moved onto the face, closely enough to draw; the errors are the scorer's."""
    face = np.vstack([surface.mesh.positions for surface in model.parts["Head"]])
    below_eyes = face[face[:, 1] < model.between_eyes[1]]
    points = points - points[points[:, 2].argmax()] + below_eyes[below_eyes[:, 2].argmax()]
    tree = KDTree(face)
    for _ in range(40):
        points = Pose.aligning(points[::8], face[tree.query(points[::8])[1]]).to_booth(points)
    return points
