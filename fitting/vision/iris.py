"""The rim of the iris, found in the full-size picture: the network sees an eye only 28 px wide."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels

_RIM = np.array([[1, 0], [0, -1], [-1, 0], [0, 1]])
_ANGLES = np.radians(np.r_[-30:55:5, 130:215:5])  # the sides, which lids seldom cover
_SPOKES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_RADII = np.linspace(0.7, 1.3, 37)  # as fractions of the network's radius
_EDGE_SCATTER = 0.04
_NETWORK_SCATTER = np.array([0.08, 0.04, 0.08])  # in x, y and radius


def iris_circle(iris: Floats) -> tuple[Floats, float]:
    """The centre (2,) and radius of five iris points."""
    return iris[0], float(np.linalg.norm(iris[1:] - iris[0], axis=1).mean())


def refine_iris(picture: Pixels, iris: Floats, lids: Floats) -> Floats:
    """Iris points (5, 2), moved to where dark iris meets light sclera between the `lids`."""
    centre, radius = iris_circle(iris)
    places = (centre + radius * _RADII[None, :, None] * _SPOKES[:, None]).astype(np.float32)
    # The red channel has the iris darkest against both sclera and skin.
    profiles = cv2.remap(picture, places, None, cv2.INTER_LINEAR)[..., 0].astype(np.float32)
    rise = np.gradient(cv2.GaussianBlur(profiles, (0, 0), sigmaX=2.5, sigmaY=0.7), axis=1)
    edge, strength = _RADII[rise.argmax(axis=1)] - 1, rise.max(axis=1).clip(0)
    outline = lids.astype(np.float32)
    clear = [cv2.pointPolygonTest(outline, p, False) > 0 for p in (centre + radius * _SPOKES)]
    trust = clear * strength / (strength.max() + 1e-6)

    design = np.column_stack([_SPOKES, np.ones(len(_SPOKES))])
    prior, change = np.diag((_EDGE_SCATTER / _NETWORK_SCATTER) ** 2), np.zeros(3)
    for tolerance in (0.2, 0.1, 0.05, _EDGE_SCATTER):
        weights = trust / (1 + ((edge - design @ change) / tolerance) ** 2) ** 2
        change = np.linalg.solve((design.T * weights) @ design + prior, (design.T * weights) @ edge)
    centre = centre + radius * change[:2]
    return np.vstack([centre, centre + radius * (1 + change[2]) * _RIM])
