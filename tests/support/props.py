"""Things for a photographed guest to wear, drawn into each view through its calibration."""

import cv2
import numpy as np

from boothkit.photos import Photo, encode_jpeg
from fitting.geometry.mesh import grid_triangles
from fitting.render.mesh import Material, Mesh
from fitting.render.scene import render
from fitting.rig.anatomy import load_anatomy
from fitting.vision.snapshot import Snapshot


def wearing(meshes, observations):
    """A snapshot of the observed guest with `meshes`, placed from between the eyes, over them."""
    photos, eyes = {}, load_anatomy().eye_level
    placed = [
        Mesh(observations.pose.to_booth(m.positions + eyes), m.triangles, m.material, m.uvs)
        for m in meshes
    ]
    for view in observations.views:
        pixels = view.photo.decode()
        seen = view.camera.project(np.vstack([mesh.positions for mesh in placed]))
        left, top = np.maximum(seen.min(axis=0) - 4, 0).astype(int)
        right, bottom = (seen.max(axis=0) + 4).astype(int)
        area = pixels[top:bottom, left:right]
        camera = view.camera.cropped(left, top, area.shape[1::-1])
        area[:] = render(placed, camera, background=area.copy(), samples=1, shading=0.3)
        photos[view.camera.name] = Photo.parse(encode_jpeg(pixels, 92), view.camera.name)
    return Snapshot(photos)


def glasses():
    """Dark frames, 3 mm thick, about 15 mm ahead of the eyes."""
    turn, radius = np.meshgrid(np.linspace(0, 2 * np.pi, 40), [1, 1.14])
    frame = Material(colour=(25, 20, 20), double_sided=True)
    rims = [
        _sheet(x + 0.024 * radius * np.cos(turn), 0.017 * radius * np.sin(turn), 0.031, frame)
        for x in (-0.033, 0.033)
    ]
    return [*rims, _sheet(*np.meshgrid([-0.009, 0.009], [0.004, 0.008]), 0.033, frame)]


def fringe():
    """Hair over the forehead, down to the brows."""
    turn, y = np.meshgrid(np.linspace(-1.1, 1.1, 20), np.linspace(0.085, 0.028, 6))
    depth = 0.1 - 2.5 * (y - 0.028) ** 2
    return [_sheet(0.076 * np.sin(turn), y, depth * np.cos(turn) - 0.07, _hair())]


def long_hair():
    """Hair over both ears, to the shoulders."""
    x, y = np.meshgrid([0.066, 0.1], np.linspace(0.07, -0.15, 12))
    x = x * (1 - 45 * np.maximum(y, 0) ** 2)
    return [_sheet(side * x, y, -0.045, _hair()) for side in (-1, 1)]


def _hair():
    noise = np.random.default_rng(1).normal(1, 0.3, (12, 200, 1))
    strands = cv2.resize((noise * [70, 45, 30]).clip(0, 255).astype(np.uint8), (512, 512))
    return Material(texture=strands, double_sided=True)


def _sheet(x, y, z, material):
    rows, columns = x.shape
    uvs = np.dstack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)))
    positions = np.dstack(np.broadcast_arrays(x, y, z))
    return Mesh(
        positions.reshape(-1, 3), grid_triangles(rows, columns), material, uvs.reshape(-1, 2)
    )
