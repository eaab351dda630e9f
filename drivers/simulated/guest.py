"""The built-in guest: the avatar template, dressed, with a face that is nobody's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Pixels
from calibration.camera import Camera
from drivers.simulated.booth import MARK
from drivers.simulated.clothes import Outfit
from drivers.simulated.glasses import simulated_glasses
from drivers.simulated.scene import Guest
from fitting.figure.dress import dress
from fitting.figure.neck import join
from fitting.options import FitOptions
from fitting.parts.hair.build import build_hair, wearing
from fitting.parts.painted import painted_appearance
from fitting.render.mesh import Mesh
from fitting.render.raster import rasterise
from fitting.render.scene import alpha_test, render
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head
from fitting.vision.evidence import Evidence

_SKINS = np.array([(232, 194, 170), (188, 140, 108), (88, 58, 44)])  # sRGB, pale to dark
_ARMS_DOWN_DEG = 72
# Weights of the ARKit expressions, each of which has a Left and a Right.
_SMILE = {"mouthSmile": 1.1, "mouthUpperUp": 0.7, "mouthLowerDown": 0.5, "cheekSquint": 0.5}
_SMILE_JAW = 0.12


def draw_guests(picture: Pixels, camera: Camera, guests: Sequence[Guest], sway_m: float) -> None:
    meshes = [
        replace(mesh, positions=mesh.positions + np.array([sway_m, 0, 0]))
        for guest in guests
        for mesh in _meshes(guest)
    ]
    samples = 2 if camera.size[0] < 1000 else 1
    picture[:] = render(meshes, camera, background=picture, samples=samples)


def guest_depth(camera: Camera, guests: Sequence[Guest]) -> Floats:
    """(height, width) metres along the camera's axis; infinite where there is nobody."""
    layers = (
        rasterise(
            camera.project(mesh.positions),
            camera.to_camera(mesh.positions)[:, 2],
            mesh.triangles,
            camera.size,
            alpha_test=alpha_test([mesh]),
        ).depth
        for guest in guests
        for mesh in _meshes(guest)
    )
    return np.minimum.reduce(list(layers))


@lru_cache(maxsize=2)
def _meshes(guest: Guest) -> list[Mesh]:
    """Posed, and in the room's frame."""
    options = FitOptions(height_m=guest.height_m, build=guest.build, shape_axis=guest.shape_axis)
    skin = tuple(float(np.interp(guest.skin, (0, 0.5, 1), channel)) for channel in _SKINS.T)
    appearance = painted_appearance(skin)
    if guest.hair != "painted":
        hair = build_hair(preset_head(), Evidence(), replace(options, hair=guest.hair))
        appearance = wearing(appearance, hair)
    if guest.glasses:
        appearance = replace(appearance, eyewear=simulated_glasses())
    figure = join(preset_body(options), preset_head(), appearance)
    expression = {name: guest.smile * weight for name, weight in _SMILE.items()}
    expression["eyeBlink"] = guest.blink
    morphs = {name + side: each for name, each in expression.items() for side in ("Left", "Right")}
    morphs["jawOpen"] = guest.smile * _SMILE_JAW
    lowered = guest.arms_down * _ARMS_DOWN_DEG
    pose = {
        "Head": Rotation.from_euler(
            "xy", [guest.head_pitch_deg, guest.head_turn_deg], degrees=True
        ),
        "LeftArm": Rotation.from_euler("z", -lowered, degrees=True),
        "RightArm": Rotation.from_euler("z", lowered, degrees=True),
    }
    if guest.seated:
        for side in ("Left", "Right"):
            pose[f"{side}UpLeg"] = Rotation.from_euler("x", -90, degrees=True)
            pose[f"{side}Leg"] = Rotation.from_euler("x", 90, degrees=True)
    clothes = Outfit().garment(figure.points, np.array(skin))
    meshes = dress(figure, options, clothes).meshes(morphs=morphs, pose=pose)
    sunk_m = min(mesh.positions[:, 1].min() for mesh in meshes) if guest.seated else 0
    place = MARK + np.array([guest.right_m, -sunk_m, -guest.back_m])
    turn = Rotation.from_euler("y", guest.turn_deg, degrees=True).as_matrix().T
    return [
        replace(mesh, positions=mesh.positions @ turn + place, normals=mesh.normals @ turn)
        for mesh in meshes
    ]
