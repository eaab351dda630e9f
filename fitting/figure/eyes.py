"""Eyeballs: spheres that turn with the eye bones, or with ARKit's eyeLook shapes."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints
from fitting.figure.face.expressions import SIDES
from fitting.figure.model import Bones, Deltas, Morph, Surface
from fitting.options import Detail
from fitting.render.mesh import Material, Mesh

# How far the left eye turns at full weight, in degrees about X and Y.
GAZE_DEGREES = {"Up": (-18, 0), "Down": (22, 0), "In": (0, -26), "Out": (0, 26)}

_RINGS_AND_SPOKES = {"high": (11, 20), "low": (6, 10)}
_LAST_RING_DEGREES = 125  # from the pupil; nothing further back is ever seen


def eyeballs(bones: Bones, radius_m: float, material: Material, detail: Detail) -> Surface:
    directions, triangles = _sphere(detail)
    count = len(directions)
    uvs = 0.5 + 0.495 * directions[:, :2] * np.array([1, -1], np.float32)
    eyes = [bones.names.index(f"{side}Eye") for side in SIDES]
    mesh = Mesh(
        positions=np.vstack([bones.joints[eye] + radius_m * directions for eye in eyes]),
        triangles=np.vstack([triangles, triangles + count]),
        material=material,
        uvs=np.vstack([uvs, uvs]),
        normals=np.vstack([directions, directions]),
    )
    morphs = {
        name: Morph(Deltas(turns.vertices, radius_m * turns.values), turns)
        for name, turns in _gazes(detail).items()
    }
    return rigid(mesh, np.repeat(eyes, count), morphs)


def rigid(mesh: Mesh, bone: Ints | int, morphs: dict[str, Morph]) -> Surface:
    """A surface whose vertices each follow one bone."""
    bones = np.zeros((len(mesh.positions), 4), np.uint8)
    weights = np.zeros(bones.shape, np.float32)
    bones[:, 0], weights[:, 0] = bone, 1
    return Surface(mesh, bones, weights, morphs)


@cache
def _sphere(detail: Detail) -> tuple[Floats, Ints]:
    """Unit directions (n, 3) in rings around the pupil, which is the last, and their triangles."""
    rings, spokes = _RINGS_AND_SPOKES[detail]
    steps = np.arange(1, rings + 1) / rings
    away = np.radians(_LAST_RING_DEGREES) * (0.7 * steps + 0.3 * steps**3)[:, None]
    around = np.arange(spokes) * 2 * np.pi / spokes
    axes = np.sin(away) * np.cos(around), np.sin(away) * np.sin(around), np.cos(away) + 0 * around
    directions = np.vstack([np.stack(axes, axis=-1).reshape(-1, 3), [0, 0, 1]])
    here = np.arange(rings * spokes).reshape(rings, spokes)
    beside = np.roll(here, -1, axis=1)
    strips = [
        (np.full(spokes, here.size), here[0], beside[0]),
        (here[:-1], here[1:], beside[1:]),
        (here[:-1], beside[1:], beside[:-1]),
    ]
    triangles = np.vstack([np.stack(strip, axis=-1).reshape(-1, 3) for strip in strips])
    return directions.astype(np.float32), triangles


@cache
def _gazes(detail: Detail) -> dict[str, Deltas]:
    """How each eyeLook shape changes the directions of one eyeball's vertices."""
    directions = _sphere(detail)[0]
    gazes = {}
    for number, (side, outwards) in enumerate(zip(SIDES, (1, -1), strict=True)):
        vertices = np.arange(len(directions)) + number * len(directions)
        for way, (pitch, yaw) in GAZE_DEGREES.items():
            turn = Rotation.from_euler("xy", [pitch, yaw * outwards], degrees=True).as_matrix()
            change = (directions @ turn.T - directions).astype(np.float32)
            gazes[f"eyeLook{way}{side}"] = Deltas(vertices, change)
    return gazes
