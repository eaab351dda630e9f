"""Studio lights that follow the camera, tabulated over the normals that it can see."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, dot, unit

TABLE_SIZE = 128
GAMMA = 2.2

_AMBIENT = 0.30
# Towards each light, in the camera's frame (+Y down, +Z ahead), and its strength.
_LIGHTS = (
    ((-0.45, -0.50, -0.75), 0.72),
    ((0.75, -0.05, -0.65), 0.24),
    ((0.65, -0.55, 0.55), 0.30),
)
_CATCHLIGHT_NORMAL = (-0.11, -0.08, -1)  # where eyes glint: the key's glint is behind their lids
_WRAP = 0.15  # light reaches a little way past the terminator, as a soft box's does


@cache
def light_table(roughness: float) -> Floats:
    """(size, size, 2) sRGB gain and added gloss (0 to 255), by a normal's y and x from -1 to 1."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, TABLE_SIZE)] * 2)
    normals = unit(np.dstack([x, y, -np.sqrt(np.maximum(1 - x * x - y * y, 0))]))
    diffuse, gloss = _AMBIENT * (1 - 0.35 * y), np.zeros_like(x)
    sharpness = 2 / max(roughness, 0.25) ** 4
    for towards, strength in _LIGHTS:
        light = unit(np.array(towards))
        diffuse += strength * np.maximum(dot(normals, light) + _WRAP, 0) / (1 + _WRAP)
        halfway = unit(light - np.array([0, 0, 1]))
        gloss += strength**2 * np.maximum(dot(normals, halfway), 0) ** sharpness
    catchlight = unit(np.array(_CATCHLIGHT_NORMAL))
    gloss += max(1 - 4 * roughness, 0) * 1.8 * np.maximum(dot(normals, catchlight), 0) ** 900
    gloss *= 480 * (1 - roughness) ** 3
    return np.dstack([diffuse ** (1 / GAMMA), gloss]).astype(np.float32)
