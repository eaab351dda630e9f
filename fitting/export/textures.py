"""Materials' pictures as files: JPEG, or PNG where a surface is cut out by its alpha."""

import io

import cv2
import numpy as np
import simplejpeg
from PIL import Image

from boothkit.arrays import Pixels
from boothkit.photos import encode_jpeg
from fitting.render.mesh import ALPHA_CUTOFF, Material

QUALITIES = (88, 80, 65, 45, 25, 10)  # tried in turn until the file is within its budget
PNG_SIGNATURE = b"\x89PNG"

_MOST_COLOURS = 128
_PALETTE_SAMPLES = 8000


def picture_of(material: Material) -> Pixels | None:
    """(height, width, 3), or with the alpha as a fourth channel."""
    if material.alpha is None:
        return material.texture
    if material.texture is None:
        return cv2.merge([np.full_like(material.alpha, 255)] * 3 + [material.alpha])
    return cv2.merge([material.texture, material.alpha])


def encode(picture: Pixels, quality: int) -> bytes:
    if picture.shape[2] == 3:
        return encode_jpeg(picture, quality)
    return _palette_png(picture, max(4, int(_MOST_COLOURS * (quality / QUALITIES[0]) ** 3)))


def decode(data: memoryview) -> Pixels:
    if data[:4] != PNG_SIGNATURE:
        return simplejpeg.decode_jpeg(data)
    try:
        return np.asarray(Image.open(io.BytesIO(data), formats=["PNG"]).convert("RGBA"))
    except (OSError, SyntaxError, Image.DecompressionBombError):
        raise ValueError("a texture is damaged") from None


def _palette_png(picture: Pixels, count: int) -> bytes:
    """`count` colours by median cut, and a clear entry of their mean, which mipmaps blend in."""
    kept = picture[..., 3] >= ALPHA_CUTOFF
    seen = np.flatnonzero(kept) if kept.any() else np.zeros(1, int)
    sample = picture.reshape(-1, 4)[None, seen[:: len(seen) // _PALETTE_SAMPLES + 1], :3]
    palette = Image.fromarray(sample).quantize(count)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))[:count]
    opaque = Image.fromarray(cv2.cvtColor(picture, cv2.COLOR_RGBA2RGB))
    indexed = opaque.quantize(palette=palette, dither=Image.Dither.NONE)
    image, file = Image.fromarray(np.where(kept, np.asarray(indexed), len(colours))), io.BytesIO()
    image.putpalette(np.vstack([colours, sample.mean(axis=1)]).astype(np.uint8).tobytes())
    image.save(file, "PNG", transparency=len(colours), compress_level=3)
    return file.getvalue()
