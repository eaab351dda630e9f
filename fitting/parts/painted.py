"""A face that is nobody's, painted from the rig's anatomy, for guests who are not photographed."""

from functools import lru_cache

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.parts.appearance import Appearance
from fitting.parts.eyes.eyeball import draw_eyeball, draw_iris
from fitting.parts.skin.atlas import TEXTURE_SIZE, load_atlas
from fitting.render.colour import DEFAULT_SHIRT, DEFAULT_SKIN, mix, to_pixels
from fitting.rig.anatomy import EYE_RADIUS_M, Anatomy, load_anatomy

Colour = tuple[float, float, float]  # sRGB, 0 to 255

_SIZE = 1024
_IRIS_RADIUS = 0.0058 / EYE_RADIUS_M
# Along a brow, in millimetres from between the eyes: sideways, up, and half its thickness.
_BROW_MM = np.array([(9, 12.5, 2.5), (15, 14, 3.6), (28, 17, 3.3), (41, 18, 2.6), (54, 12.5, 0.8)])


@lru_cache(maxsize=2)
def painted_appearance(
    skin: Colour = DEFAULT_SKIN,
    hair: Colour = (62, 44, 33),
    iris: Colour = (92, 70, 44),
    shirt: Colour = DEFAULT_SHIRT,
) -> Appearance:
    anatomy, atlas = load_anatomy(), load_atlas(512)
    tone, rng = np.array(skin, np.float32), np.random.default_rng(0)

    def enlarged(texels: Floats) -> Floats:
        return cv2.resize(texels, (_SIZE, _SIZE))

    def noise(blur: float) -> Floats:
        field = cv2.GaussianBlur(rng.standard_normal((_SIZE, _SIZE), np.float32), (0, 0), blur)
        return field / field.std()

    colours = enlarged(atlas.spread(tone * _complexion(anatomy)))
    mottle = 0.018 * noise(0.8) + 0.01 * noise(2.5) - 0.12 * smoothstep(2.6, 3.8, noise(1.8))
    fade = enlarged(atlas.spread(smoothstep(0.005, 0.04, anatomy.above_collar)))
    colours *= (1 + mottle * fade)[..., None]

    x, y, z = ((enlarged(atlas.places) - anatomy.eye_level.astype(np.float32)) * 1000).T
    middle, half = (np.interp(abs(x), _BROW_MM[:, 0], _BROW_MM[:, k]) for k in (1, 2))
    brow = smoothstep(1.4, 0.5, abs(y - middle) / half) * (z > -25)
    brow *= smoothstep(7, 14, abs(x)) * smoothstep(56, 48, abs(x))
    colours = mix(colours, np.array(hair), np.clip(brow.T * (0.8 + 0.14 * noise(0.7)), 0, 1))

    strands = atlas.strands(_SIZE)
    grown = smoothstep(0.25, 0.75, enlarged(atlas.spread(anatomy.scalp)) + 0.08 * strands)
    colours = mix(colours, np.array(hair, np.float32) * (1 + 0.2 * strands)[..., None], grown)
    return Appearance(
        cv2.resize(to_pixels(colours), (TEXTURE_SIZE, TEXTURE_SIZE), interpolation=cv2.INTER_CUBIC),
        draw_eyeball(draw_iris(np.array(iris), _IRIS_RADIUS), _IRIS_RADIUS),
        np.array(skin, float),
        np.array(shirt, float),
    )


def _complexion(anatomy: Anatomy) -> Floats:
    """(points, 3) factors on the skin tone: lips, lash lines, flushed cheeks, shaded creases."""
    points, smooth = anatomy.points, anatomy.smoothing
    tint = np.ones_like(points)
    cheek = np.column_stack([abs(points[:, 0]), points[:, 1:]]) - anatomy.eye_level
    flush = np.exp(-(np.linalg.norm(cheek - [0.042, -0.034, 0.008], axis=1) ** 2) / 0.024**2)
    tint = mix(tint, np.array([1, 0.91, 0.9]), np.maximum(flush, anatomy.regions["ears"]))
    tint = mix(tint, np.array([0.9, 0.82, 0.82]), smooth @ anatomy.regions["eyelids"])
    tint = mix(
        tint, np.array([0.88, 0.7, 0.74]), smoothstep(0.7, 1, smooth @ anatomy.regions["lips"])
    )
    tint *= mix(
        np.ones_like(points),
        np.array([0.55, 0.42, 0.4]),
        anatomy.hollows * (0.3 + 0.7 * anatomy.regions["ears"]),
    )
    tint[np.concatenate([anatomy.mouth.edge, anatomy.mouth.lining])] *= 0.55
    for eye in anatomy.eyes:
        upper = points[eye.edge, 1] > points[eye.edge, 1].mean()
        tint[eye.lining] *= [0.8, 0.62, 0.62]
        tint[eye.edge] *= np.where(upper, 0.2, 0.65)[:, None]
        tint[eye.rings[eye.margin + 1][upper]] *= 0.4
    return tint
