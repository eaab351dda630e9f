"""From photographed colour to albedo: taking the booth's shading off the sides of a face.

Skin that turns away from the lamps is darker and greyer in a photograph. Left in, that would be a
dirty band down each cheek of an avatar that an engine lights again. Log shading is fitted as
linear in how far the skin has turned, by IRLS under the Geman-McClure loss.
"""

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.parts.skin.zones import load_zones
from fitting.render.colour import LUMA, mix

_MOST_GAIN = 1.9
_REMOVED = 0.85  # the rest keeps the face from looking flat where it is shown unlit


def albedo_gains(seen: Floats, trust: Floats) -> Floats:
    """(256, 256, 3) gains for the colours `seen` over the head's texture."""
    zones = load_zones()
    broad = cv2.GaussianBlur(seen, (0, 0), 2)
    # Hair over the face is darker than any shading makes skin, and is only lightened.
    is_skin = smoothstep(0.22, 0.45, broad @ LUMA / (np.median(broad[zones.cheeks] @ LUMA) + 1))
    weights = (zones.bare * trust * is_skin).ravel()
    chosen = np.flatnonzero(weights > 0.05)
    design = np.column_stack([np.ones(len(chosen)), zones.turned.reshape(-1, 2)[chosen]])
    light, doubt = np.log(seen.reshape(-1, 3)[chosen] + 4), np.zeros(len(chosen))
    for _ in range(3):
        weighted = design.T * weights[chosen] / (1 + doubt) ** 2
        fit = np.linalg.solve(weighted @ design + np.diag([1e-6, 1, 1]), weighted @ light)
        doubt = ((light - design @ fit) ** 2).sum(axis=1) / 0.3**2
    gains = np.exp(zones.turned @ (-_REMOVED * fit[1:]).astype(np.float32))
    # Nothing is brightened past the front of the face.
    lack = np.exp(fit[0]).astype(np.float32) / (broad + 4)
    gains = np.clip(np.minimum(gains, lack), 1, _MOST_GAIN)
    return mix((gains @ LUMA)[..., None] ** 0.6, gains, (1 - zones.scalp) * is_skin)
