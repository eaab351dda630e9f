"""Photographs, kept compressed until a caller says how much of one it needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import simplejpeg

from boothkit.arrays import DepthMap, Pixels
from boothkit.errors import InputError
from boothkit.image_formats import decode_image, open_image, orientation_of, to_srgb
from boothkit.limits import MB, read_at_most

MAX_BYTES = 400 * MB  # the largest picture, as a 16-bit TIFF

_MAX_DEPTH_PIXELS = 4_200_000
_JPEG_BLOCK = 16
_BASELINE_FRAME, _START_OF_SCAN = b"\xc0", b"\xda"
_HARMLESS_WARNINGS = ("extraneous bytes", "Invalid SOS parameters", "unknown JFIF revision")

Size = tuple[int, int]  # width, height
Box = tuple[int, int, int, int]  # left, top, right, bottom; the last two exclusive

# EXIF orientation: (transpose the stored pixels, then mirror x, then mirror y) to stand upright.
_UPRIGHT = {
    1: (False, False, False),
    2: (False, True, False),
    3: (False, True, True),
    4: (False, False, True),
    5: (True, False, False),
    6: (True, True, False),
    7: (True, True, True),
    8: (True, False, True),
}


@dataclass(frozen=True)
class Photo:
    """An image whose header has been read. Sizes, boxes and pixels are upright; colours, sRGB."""

    data: bytes
    label: str  # how messages name it
    stored_size: Size
    orientation: int  # EXIF code, 1 to 8
    icc_profile: bytes | None = None

    @classmethod
    def parse(cls, data: bytes, label: str) -> "Photo":
        with open_image(data, label) as image:
            profile = image.info.get("icc_profile")
            return cls(data, label, image.size, orientation_of(image), profile)

    @classmethod
    def read(cls, path: Path) -> "Photo":
        return cls.parse(read_at_most(path, MAX_BYTES), str(path))

    @classmethod
    def of(cls, pixels: Pixels, label: str) -> "Photo":
        """RGB pixels, kept exactly."""
        bitmap = cv2.imencode(".bmp", cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR))[1]
        return cls.parse(bitmap.tobytes(), label)

    @property
    def size(self) -> Size:
        width, height = self.stored_size
        return (height, width) if _UPRIGHT[self.orientation][0] else (width, height)

    def conform(self, size: Size, orientation: int) -> "Photo":
        """This photo as a camera calibrated at upright `size` and EXIF `orientation` takes it.

        Cameras drop the tag when tilted, and editors leave it on pixels they have rotated.
        """
        for code in (self.orientation, 1, orientation):
            if (candidate := replace(self, orientation=code)).size == size:
                return candidate
        raise InputError(
            f"{self.label} is {self.size[0]}x{self.size[1]} px, but its camera was calibrated "
            f"at {size[0]}x{size[1]}.",
            "Use the camera's original file and image size, or calibrate again.",
        )

    def decode(self, reduction: int = 1, box: Box | None = None, *, grey: bool = False) -> Pixels:
        """Pixels at 1/`reduction` (1, 2, 4 or 8) of full size, within a full-size `box`.

        Reduced pixel i is centred on full-size pixel `left + (i + 0.5) * reduction - 0.5`,
        given a box and an image size that `reduction` divides. Decoding stops at the box's last
        stored row, so only a call without one is sure to notice a truncated file.
        """
        rows, _ = self._stored_window(reduction, box)
        stored = self._decode_stored(reduction, rows.stop * reduction, grey)
        return self._upright(stored, reduction, box)

    def decoder(self, reduction: int) -> Callable[[int, Box | None], Pixels]:
        """`decode` for several boxes, at `reduction` or a multiple, for the price of one."""
        stored = self._decode_stored(reduction, self.stored_size[1], grey=False)

        def decode(wanted: int, box: Box | None) -> Pixels:
            pixels, reached = stored, reduction
            while reached < wanted:
                size = [-(-side // 2) for side in pixels.shape[1::-1]]
                pixels, reached = (
                    cv2.resize(pixels, size, interpolation=cv2.INTER_AREA),
                    reached * 2,
                )
            return self._upright(pixels, wanted, box)

        return decode

    def _stored_window(self, reduction: int, box: Box | None) -> tuple[slice, slice]:
        transpose, mirror_x, mirror_y = _UPRIGHT[self.orientation]
        width, height = (-(-side // reduction) for side in self.size)
        left, top, right, bottom = (n // reduction for n in box) if box else (0, 0, width, height)
        xs = slice(width - right, width - left) if mirror_x else slice(left, right)
        ys = slice(height - bottom, height - top) if mirror_y else slice(top, bottom)
        return (xs, ys) if transpose else (ys, xs)

    def _upright(self, stored: Pixels, reduction: int, box: Box | None) -> Pixels:
        transpose, mirror_x, mirror_y = _UPRIGHT[self.orientation]
        pixels = stored[self._stored_window(reduction, box)]
        if transpose:
            pixels = cv2.transpose(pixels)
        if mirror_x or mirror_y:
            pixels = cv2.flip(pixels, -1 if mirror_x and mirror_y else int(mirror_x))
        pixels = np.ascontiguousarray(pixels)
        is_colour = pixels.ndim == 3 and pixels.size
        return to_srgb(pixels, self.icc_profile) if self.icc_profile and is_colour else pixels

    def _decode_stored(self, reduction: int, rows: int, grey: bool) -> Pixels:
        """At least the first `rows` of the stored pixels, reduced."""
        (width, height), data = self.stored_size, self.data
        is_jpeg = data.startswith(b"\xff\xd8")
        rows += _JPEG_BLOCK  # colour is interpolated from the next block
        if is_jpeg and rows < height and (shortened := _declare_height(data, rows)):
            height, data = rows, shortened
        width, height = -(-width // reduction), -(-height // reduction)
        try:
            if is_jpeg:
                pixels = _decode_jpeg(data, (width, height), grey, whole=data is self.data)
            else:
                pixels = decode_image(self.data, self.label, grey)
        except ValueError as error:
            raise _damaged(self.label, error) from None
        if pixels.shape[:2] != (height, width):
            pixels = cv2.resize(pixels, (width, height), interpolation=cv2.INTER_AREA)
        return pixels


def read_depth(path: Path) -> DepthMap:
    return decode_depth(read_at_most(path, MAX_BYTES), str(path))


def decode_depth(data: bytes, label: str) -> DepthMap:
    """A 16-bit greyscale PNG of millimetres."""
    with open_image(data, label) as image:
        if image.width * image.height > _MAX_DEPTH_PIXELS:
            raise InputError(
                f"{label} has more than 4 megapixels, which no depth sensor gives.",
                "Save the depth map at the sensor's own size.",
            )
        if not image.mode.startswith("I"):
            raise InputError(
                f"{label} is not 16-bit greyscale, so it cannot hold millimetres.",
                "Save the sensor's depth as a 16-bit, single-channel PNG.",
            )
        try:
            return np.asarray(image).astype(np.uint16)
        except (OSError, SyntaxError) as error:
            raise _damaged(label, error) from None


def encode_depth(depth: DepthMap) -> bytes:
    return cv2.imencode(".png", depth)[1].tobytes()


def encode_png(pixels: Pixels) -> bytes:
    """RGB, RGBA or grey pixels as a PNG."""
    if pixels.ndim == 3:
        swap = cv2.COLOR_RGB2BGR if pixels.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        pixels = cv2.cvtColor(pixels, swap)
    return cv2.imencode(".png", pixels)[1].tobytes()


def encode_jpeg(pixels: Pixels, quality: int = 90) -> bytes:
    return simplejpeg.encode_jpeg(np.ascontiguousarray(pixels), quality, "RGB", "420")


def _decode_jpeg(data: bytes, size: Size, grey: bool, whole: bool) -> Pixels:
    decode = partial(
        simplejpeg.decode_jpeg,
        data,
        "GRAY" if grey else "RGB",
        min_width=size[0],
        min_height=size[1],
    )
    try:
        pixels = decode(strict=whole)
    except ValueError as warning:
        # Some cameras and phones bend the format harmlessly. Missing or garbled data is refused.
        ends = data.rfind(b"\xff\xd9") > data.rfind(b"\xff" + _START_OF_SCAN)
        if not (ends and any(text in str(warning) for text in _HARMLESS_WARNINGS)):
            raise
        pixels = decode(strict=False)
    return pixels[..., 0] if grey else pixels


def _declare_height(jpeg: bytes, rows: int) -> bytes | None:
    """A baseline JPEG with a header that makes the decoder stop after `rows`."""
    at = 2
    while jpeg[at : at + 1] == b"\xff" and (marker := jpeg[at + 1 : at + 2]) != _START_OF_SCAN:
        if marker == _BASELINE_FRAME:
            return jpeg[: at + 5] + rows.to_bytes(2) + jpeg[at + 7 :]
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return None


def _damaged(label: str, reason: Exception) -> InputError:
    return InputError(f"{label} is truncated or damaged ({reason}).", "Copy or take it again.")
