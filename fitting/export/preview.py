"""The pictures that go with an avatar: its preview and its thumbnail."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Pixels, smoothstep
from boothkit.photos import Size, encode_png
from calibration.camera import Camera
from fitting.figure.model import Model
from fitting.figure.poses import ARMS_DOWN
from fitting.render.mesh import Mesh
from fitting.render.scene import render
from fitting.render.view import orbit

THUMBNAIL_PX = 192

_BODY_SIZE, _FACE_SIZE = (400, 720), (500, 720)
_BACKDROP_TOP, _BACKDROP_BOTTOM = (226, 231, 238), (188, 196, 208)


def render_preview(model: Model) -> bytes:
    """A PNG of the whole avatar at ease, beside its face from the front and three-quarters."""
    meshes, height = model.meshes(pose=ARMS_DOWN), model.height_m
    whole = orbit(np.array([0, height / 2, 0]), 1.12 * height, _BODY_SIZE, yaw_deg=-18, pitch_deg=5)
    views = [render(meshes, whole, background=_with_shadow(_backdrop(_BODY_SIZE), model, whole))]
    for yaw in (0, 35):
        camera = portrait_camera(model, _FACE_SIZE, yaw_deg=yaw, span_m=0.39)
        views.append(render(meshes, camera, background=_backdrop(_FACE_SIZE)))
    return encode_png(np.hstack(views))


def render_thumbnail(model: Model) -> Pixels:
    """A small square portrait, drawn quickly: every export waits for it."""
    camera = portrait_camera(model, (THUMBNAIL_PX, THUMBNAIL_PX), span_m=0.32)
    lowest = model.between_eyes[1] - 0.22
    meshes = [_above(mesh, lowest) for mesh in model.meshes()]
    picture = render(meshes, camera, background=_BACKDROP_TOP, samples=1)
    return cv2.GaussianBlur(picture, (3, 3), 0.5)  # stands in for anti-aliasing


def portrait_camera(
    model: Model, size: Size = (512, 512), *, yaw_deg: float = 0, span_m: float = 0.34
) -> Camera:
    """A camera on the head, whose picture is `span_m` tall there, or more if the hair needs it."""
    target = model.between_eyes + np.array([0, -0.08 * span_m, -0.05])
    span_m = max(span_m, 2.15 * (model.height_m - target[1]))
    return orbit(target, span_m, size, yaw_deg=yaw_deg, distance_m=1.2)


def _above(mesh: Mesh, height: float) -> Mesh:
    shown = (mesh.positions[:, 1] > height) & (abs(mesh.positions[:, 0]) < 0.24)
    return replace(mesh, triangles=mesh.triangles[shown.take(mesh.triangles.T).any(axis=0)])


def _backdrop(size: Size) -> Pixels:
    column = np.linspace(_BACKDROP_TOP, _BACKDROP_BOTTOM, size[1]).round().astype(np.uint8)
    return np.repeat(column[:, None], size[0], axis=1)


def _with_shadow(backdrop: Pixels, model: Model, camera: Camera) -> Pixels:
    """A soft pool of shade under each foot, so that the avatar stands on something."""
    rows, columns = np.indices(backdrop.shape[:2])
    light = np.ones(backdrop.shape[:2])
    for side in ("Left", "Right"):
        foot = (model.bones.joint(f"{side}Foot") + model.bones.joint(f"{side}ToeBase")) / 2
        x, y = camera.project(foot * [1, 0, 1])
        light *= 1 - 0.3 * smoothstep(1, 0, np.hypot((columns - x) / 75, (rows - y) / 20))
    return (backdrop * light[..., None]).astype(np.uint8)
