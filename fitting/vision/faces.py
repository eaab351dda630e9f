"""From a picture to its faces, and from a face to its landmarks."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.vision import landmarks as marks
from fitting.vision.iris import refine_iris
from fitting.vision.lips import refine_lips
from fitting.vision.networks import Networks, Patch

_DETECTION_SCORE = 0.45  # generous, because the landmark network confirms each detection
_FACE_MARGIN = 1.5  # the patches that the networks were trained on
_EYE_MARGIN = 2.3


def find_faces(networks: Networks, picture: Pixels) -> list[Patch]:
    """The patch that frames each face, largest first."""
    short = min(picture.shape[:2])
    # The detector misses faces under about a seventh of its view, so look closer if need be.
    for side in (short, short / 2):
        scored = [
            found
            for tile in _tiles(picture, side)
            for found in networks.detect(picture, tile, _DETECTION_SCORE)
        ]
        faces: list[Patch] = []
        for box in _distinct([box for _, box in sorted(scored, key=lambda pair: -pair[0])]):
            points, _, score = networks.face_mesh(
                picture, replace(box, side=box.side * _FACE_MARGIN)
            )
            if score > 0.5:
                faces.append(frame_face(points))
        if faces:
            return _distinct(sorted(faces, key=lambda face: -face.side), overlap=0.3)
    return []


def find_landmarks(networks: Networks, picture: Pixels, face: Patch) -> tuple[Floats, Floats]:
    """Landmarks (478, 2) in pixels, and the network's guess (468,) of their depths in pixels."""
    mesh, _, _ = networks.face_mesh(picture, face)
    mesh, depths, _ = networks.face_mesh(picture, frame_face(mesh))
    points = np.vstack([mesh, np.zeros((marks.COUNT - marks.MESH_COUNT, 2))])
    points[marks.INNER_LIPS] = refine_lips(picture, mesh[marks.INNER_LIPS])
    angle = frame_face(mesh).angle
    for lids, iris, mirrored in zip(marks.EYES, marks.IRISES, (False, True), strict=True):
        outer, inner = mesh[lids[0]], mesh[lids[8]]
        side = float(np.linalg.norm(outer - inner)) * _EYE_MARGIN
        patch = Patch((outer + inner) / 2, side, angle, mirrored)
        points[lids], rough = networks.eye(picture, patch)
        points[iris] = refine_iris(picture, rough, points[lids])
    return points, depths


def frame_face(points: Floats) -> Patch:
    """The level square that the landmark network expects around landmarks (n, 2)."""
    across = points[marks.LEFT_EYE[0]] - points[marks.RIGHT_EYE[0]]
    angle = float(np.arctan2(across[1], across[0]))
    level = cv2.getRotationMatrix2D((0, 0), np.degrees(angle), 1)[:, :2]
    turned = points @ level.T
    low, high = turned.min(axis=0), turned.max(axis=0)
    return Patch((low + high) / 2 @ level, float((high - low).max()) * _FACE_MARGIN, angle)


def _tiles(picture: Pixels, side: float) -> list[Patch]:
    """Squares that cover the picture and overlap by at least half."""
    xs, ys = (
        np.linspace(side / 2, extent - side / 2, 1 + int(np.ceil(2 * (extent / side - 1) - 0.02)))
        for extent in picture.shape[1::-1]
    )
    return [Patch(np.array([x, y]), side) for y in ys for x in xs]


def _distinct(patches: list[Patch], overlap: float = 0.5) -> list[Patch]:
    """The patches whose centres are clear of all earlier ones."""
    kept: list[Patch] = []
    for patch in patches:
        if all(np.linalg.norm(patch.centre - k.centre) > overlap * k.side for k in kept):
            kept.append(patch)
    return kept
