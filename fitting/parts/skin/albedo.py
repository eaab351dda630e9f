"""From photographed colour to albedo, so that a host's light does not shade the skin twice.

It is all done on logarithms, where light is an offset and dark skin is treated as pale skin is.

1. Shading is fitted as second-order spherical harmonics of the normal (Ramamoorthi and Hanrahan
   2001), for each view and channel, by IRLS under the Geman-McClure loss.
2. Cast shadows do not follow the normal. They are what is left that is broad, as in Retinex.
3. A highlight adds the lamp's white, so it is what is both lighter and less red than the skin.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.parts.skin.projection import Projection
from fitting.parts.skin.zones import load_zones
from fitting.render.colour import DEFAULT_SKIN, LUMA, mix, weighted_median
from fitting.render.harmonics import ORDERS, harmonics
from fitting.vision.filters import scaled

BLACK = 6  # added before the logarithm: darker than this is noise
_GAINS = (0.2, 1.98)  # low enough to bring burnt-out white down to any skin, in every channel
_FEWEST_TEXELS = 30
_STRAY = 0.2  # of skin from the fitted shading
_RIDGE = np.diag(np.array([1e-6, 0.002, 0.01])[ORDERS])
_EAR_LIGHT = -0.1  # of a whole ear, with its folds, against the face
_SHADOW_TEXELS = 6  # about 8 mm on the face
# How much of each goes. Some is albedo after all, and some is occlusion that no host will draw.
_SHADING, _FACE_SHADOWS, _OTHER_SHADOWS, _HIGHLIGHTS = 0.85, 0.35, 0.85, 0.55


def skin_tone(projections: Sequence[Projection]) -> Floats:
    """(3,) the middling colour of the face's plain skin, in the views that see it best."""
    zones = load_zones()
    plain = zones.face * (1 - zones.features) * (1 - zones.whiskers) * (1 - zones.turned)
    weights = np.ravel([(plain * p.bare * p.merit**0.25)[::2, ::2] for p in projections])
    chosen = np.flatnonzero(weights > 0.05 * weights.max())
    if len(chosen) < _FEWEST_TEXELS:
        return np.array(DEFAULT_SKIN, float)
    colours = np.reshape([p.colours[::2, ::2] for p in projections], (-1, 3))
    return weighted_median(colours[chosen], weights[chosen])


def albedo_gains(projection: Projection, tone: Floats) -> Floats:
    """(256, 256, 3) factors that turn a view's colours into the albedo of a skin of `tone`."""
    zones = load_zones()
    light = cv2.log(projection.colours + BLACK) - np.log(tone + BLACK).astype(np.float32)
    skin = projection.bare * (1 - zones.features)
    plain = skin * projection.trust * (1 - 0.9 * zones.whiskers) * (1 - zones.ears)
    # A scalp that is both darker and greyer than the face is stubbled, and not shaded.
    plain *= 1 - 0.9 * zones.scalp * smoothstep(-0.03, -0.1, _redness(light)) * (light @ LUMA < 0)
    level, shading = _shading(light, projection.normals, plain)
    # The shape of a lip, a lid or an ear is too rough a guess to say how it was lit.
    rough = np.maximum(zones.features, zones.ears)
    shading = mix(shading, cv2.GaussianBlur(shading, (0, 0), 5), rough)
    removed = level + _SHADING * (shading - level)

    left = light - removed
    # Hair that the matte missed is darker than any shadow, or of another hue.
    plain = plain * smoothstep(-0.9, -0.5, left @ LUMA) * smoothstep(0.3, 0.15, abs(_redness(left)))
    share = _OTHER_SHADOWS + (_FACE_SHADOWS - _OTHER_SHADOWS) * zones.face * (1 - zones.turned)
    removed += scaled(broad(left, plain, _SHADOW_TEXELS), share)

    if projection.ear.any():  # it is nearer the lamp than the skin round it
        ear = projection.ear * projection.trust * projection.bare + 1e-9
        lighter = np.average((light - removed) @ LUMA, weights=ear) - _EAR_LIGHT
        removed += lighter * projection.ear[..., None]

    excess = cv2.GaussianBlur(light - removed, (0, 0), 0.7)
    glossy = (
        smoothstep(0.02, -0.05, _redness(excess))
        * (1 - zones.ears)
        * skin
        * (1 - 0.8 * zones.whiskers)
    )
    removed += scaled(np.maximum(excess, 0), _HIGHLIGHTS * glossy)
    return cv2.exp(-removed).clip(*_GAINS)


def broad(values: Floats, weights: Floats, sigma: float) -> Floats:
    """A normalised convolution of `values` (256, 256, 3). Far from any weight it fades to zero."""
    both = cv2.merge([scaled(values, weights), weights])
    small = cv2.resize(both, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    near, far = (cv2.GaussianBlur(small, (0, 0), reach * sigma / 4) for reach in (1, 3))
    total = near + 0.1 * far
    mean = total[..., :3] / (total[..., 3:] + 0.02)
    return cv2.resize(mean, weights.shape, interpolation=cv2.INTER_CUBIC)


def _redness(light: Floats) -> Floats:
    return light[..., 0] - light[..., 2]


def _shading(light: Floats, normals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean (3,) of the `light` (256, 256, 3), and the part of it that follows the normals."""
    chosen = weights[::3, ::3] > 0.05
    if chosen.sum() < _FEWEST_TEXELS:
        return np.zeros(3, np.float32), np.zeros_like(light)
    basis = harmonics(normals)
    design, seen, weights = (each[::3, ::3][chosen] for each in (basis, light, weights))
    doubt = np.zeros(len(seen))
    for _ in range(4):
        weighted = design.T * (weights / weights.sum() / (1 + doubt) ** 2)
        fit = np.linalg.solve(weighted @ design + _RIDGE, weighted @ seen).astype(np.float32)
        doubt = ((seen - design @ fit) ** 2).mean(axis=1) / _STRAY**2
    fitted = design @ fit
    # Harmonics swing widely beyond the normals that were seen.
    shading = np.clip(basis @ fit, fitted.min(axis=0), fitted.max(axis=0))
    return np.median(fitted, axis=0), shading
