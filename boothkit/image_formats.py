"""Image formats and colour spaces, by way of Pillow."""

import io
import warnings
from functools import lru_cache

import numpy as np
from PIL import ExifTags, Image, ImageCms

from boothkit.arrays import Pixels
from boothkit.errors import InputError, MissingExtraError

MAX_PIXELS = 64_000_000

_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "PPM", "AVIF", "HEIF")
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx")
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, RuntimeError, TypeError)  # varies by codec
_SWATCH = np.indices((4, 4, 4), np.uint8).reshape(3, 8, 8).transpose(1, 2, 0) * np.uint8(85)


def open_image(data: bytes, label: str) -> Image.Image:
    """The image's header, with nothing decoded yet."""
    too_large = InputError(
        f"{label} has more than {MAX_PIXELS // 1_000_000} megapixels.",
        "Set the camera to a smaller image size.",
    )
    if data[4:8] == b"ftyp" and any(brand in data[8:40] for brand in _HEIC_BRANDS):
        _register_heif()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(data), formats=_formats_for(data))
    except Image.DecompressionBombError:
        raise too_large from None
    except _DAMAGE:
        raise InputError(
            f"{label} is not a JPEG, PNG, HEIC, WebP, AVIF, TIFF or BMP image, or is truncated.",
            "Copy it from the camera again.",
        ) from None
    if image.width * image.height > MAX_PIXELS:
        raise too_large
    return image


def orientation_of(image: Image.Image) -> int:
    """The EXIF code that stands `decode_image`'s pixels upright."""
    if image.format in ("TIFF", "HEIF"):
        return 1  # their decoders turn the pixels
    if image.format == "PNG" and "exif" not in image.info:
        return 1  # Pillow would decode the whole picture to look for it
    try:
        code = image.getexif().get(ExifTags.Base.Orientation)
    except _DAMAGE:
        return 1
    return code if isinstance(code, int) and 1 <= code <= 8 else 1


def decode_image(data: bytes, label: str, grey: bool) -> Pixels:
    """Every stored pixel. Raises ValueError if they are damaged."""
    mode = "L" if grey else "RGB"
    try:
        with open_image(data, label) as image:
            if not image.mode.startswith("I"):
                return np.array(image.convert(mode))
            deep = np.asarray(image)
            # Machine-vision cameras keep 12 bits at the low end of 16.
            eight_bit = deep >> (4 if deep.max() < 2**12 else 8)
            return np.array(Image.fromarray(eight_bit.astype(np.uint8)).convert(mode))
    except _DAMAGE as error:
        raise ValueError(str(error)) from None


def to_srgb(pixels: Pixels, icc_profile: bytes) -> Pixels:
    """RGB pixels of a colour space such as Display P3 or Adobe RGB."""
    transform = _transform_from(icc_profile)
    return np.array(transform.apply(Image.fromarray(pixels))) if transform else pixels


@lru_cache(maxsize=8)
def _transform_from(icc_profile: bytes) -> ImageCms.ImageCmsTransform | None:
    """None for sRGB under any name, and for a profile that is broken or is not for RGB."""
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(icc_profile))
        transform = ImageCms.buildTransform(
            source, ImageCms.createProfile("sRGB"), "RGB", "RGB", flags=ImageCms.Flags.NOCACHE
        )
    except (OSError, ImageCms.PyCMSError):
        return None
    change = np.array(transform.apply(Image.fromarray(_SWATCH)), int) - _SWATCH
    return transform if np.abs(change).mean() > 0.5 else None


def _formats_for(data: bytes) -> list[str]:
    if data.startswith((b"\xff\xd8", b"\x89PNG")):
        return ["JPEG", "PNG"]  # without the wait for Pillow's other plugins
    Image.init()
    return [name for name in _FORMATS if name in Image.OPEN]


def _register_heif() -> None:
    try:
        import pi_heif
    except ImportError as error:
        raise MissingExtraError.of("heic", error) from None
    pi_heif.register_heif_opener()
