"""Glasses for the simulated guest."""

import numpy as np

from fitting.parts.eyewear.eyewear import Eyewear, put_on
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import preset_head
from fitting.vision.spectacles.contour import ANGLES, SIDES
from fitting.vision.spectacles.frames import Bar, Spectacles

_LENS_M = np.array([0.0235, 0.0185])  # half its width and height
_LENS_CENTRE_M = np.array([0.033, -0.003])


def simulated_glasses(
    colour: tuple[int, int, int] = (38, 62, 110),
    width_m: float = 0.003,
    squareness: float = 2.8,
    transmittance: float = 1,
) -> Eyewear:
    """Their rims are superellipses: round at a `squareness` of 2."""

    def bar(x: np.ndarray, y: np.ndarray) -> Bar:
        points = load_anatomy().eye_level + np.column_stack([x, y, 0.033 - 2 * x**2 + 0.08 * y])
        return Bar(points, np.full(len(x), width_m))

    spokes = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    radii = 1 / np.linalg.norm(spokes / _LENS_M, squareness, axis=1, keepdims=True)
    x, y = (_LENS_CENTRE_M + spokes * radii).T
    across, hinge, nose = np.linspace(-1, 1, 9), 2, len(ANGLES) // 2 - 2
    found = Spectacles(
        [bar(side * x, y) for side in SIDES],
        bar(across * x[nose], y[nose] + 0.002 * (1 - across**2)),
        [bar(side * np.array([x[hinge], 0.067]), y[[hinge, hinge]]) for side in SIDES],
        np.array(colour, float),
        np.full(3, transmittance),
    )
    return put_on(preset_head(), found)
