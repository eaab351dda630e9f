"""Drawing an eyeball, seen from straight ahead."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.render.colour import mix, to_pixels

SIZE = 256
SCLERA = np.array([228.0, 215.0, 207.0])


def eyeball_grid() -> Floats:
    """(SIZE, SIZE, 2) each texel's x and y in eyeball radii; y runs down."""
    steps = (np.arange(SIZE, dtype=np.float32) + 0.5) / SIZE * 2 - 1
    return np.dstack(np.meshgrid(steps, steps))


def draw_iris(colour: Floats, iris_radius: float) -> Floats:
    """(SIZE, SIZE, 3) fibres of `colour` around a pupil; `iris_radius` is in eyeball radii."""
    x, y = eyeball_grid().transpose(2, 0, 1) / iris_radius
    radius, turn = np.hypot(x, y), np.arctan2(y, x)
    noise = np.random.default_rng(0).standard_normal((6, 180)).astype(np.float32)
    fibres = cv2.remap(noise, (turn / np.pi + 1) * 89.5, radius.clip(0, 1) * 5, cv2.INTER_LINEAR)
    shade = (1.08 + 0.12 * fibres) * (1 - 0.5 * smoothstep(0.78, 1, radius))
    iris = colour.astype(np.float32) * shade[..., None]
    return mix(iris, np.minimum(colour * 0.4, 12), smoothstep(0.38, 0.32, radius))


def draw_eyeball(iris: Floats, iris_radius: float, sclera: Floats = SCLERA) -> Pixels:
    """An `iris` (SIZE, SIZE, 3) set in a sclera that reddens and dims towards the corners."""
    radius = np.hypot(*eyeball_grid().transpose(2, 0, 1))
    white = mix(
        sclera.astype(np.float32), sclera * [0.80, 0.64, 0.62], smoothstep(0.4, 0.95, radius)
    )
    ball = mix(white, iris, smoothstep(1.07, 0.93, radius / iris_radius))
    # The upper lid's shadow, which no real-time renderer casts; without it eyes stare.
    return to_pixels(ball * (1 - 0.35 * smoothstep(0.05, -0.3, eyeball_grid()[..., 1:])))
