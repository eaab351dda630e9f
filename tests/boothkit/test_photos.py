import io
import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from boothkit.errors import InputError
from boothkit.photos import Photo, decode_depth, encode_depth

BOX = (32, 48, 160, 128)


def picture():
    noise = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)
    return cv2.resize(noise, (320, 240), interpolation=cv2.INTER_CUBIC)


def saved(pixels, kind="JPEG", orientation=1, **options):
    file, exif = io.BytesIO(), Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(pixels).save(file, kind, exif=exif, quality=95, **options)
    return file.getvalue()


def gap(a, b):
    assert a.shape == b.shape
    return np.abs(a.astype(int) - b).mean()


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_is_stood_upright_whole_cropped_and_reduced(kind, orientation):
    data = saved(picture(), kind, orientation)
    upright = np.array(ImageOps.exif_transpose(Image.open(io.BytesIO(data))))
    photo, part = Photo.parse(data, "it"), upright[48:128, 32:160]
    assert photo.size == upright.shape[1::-1]
    assert gap(photo.decode(), upright) < 1
    assert gap(photo.decode(1, BOX), part) < 1
    quarter = cv2.resize(part, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    assert gap(photo.decode(4, BOX), quarter) < 4
    assert gap(photo.decoder(2)(4, BOX), quarter) < 4


def test_a_progressive_jpeg_is_cropped_alike():
    photo = Photo.parse(saved(picture(), progressive=True), "it")
    assert np.array_equal(photo.decode(1, BOX), photo.decode()[48:128, 32:160])


def test_pixels_that_an_editor_rotated_are_not_rotated_again():
    upright = np.ascontiguousarray(np.rot90(picture(), -1))
    for stored, tag in ((picture(), 6), (picture(), 1), (upright, 1), (upright, 6)):
        photo = Photo.parse(saved(stored, "PNG", tag), "it").conform((240, 320), 6)
        assert np.array_equal(photo.decode(), upright)


def test_another_size_than_the_calibrated_one_is_named():
    with pytest.raises(InputError, match=r"top.jpg is 320x240 px.*calibrated at 640x480"):
        Photo.parse(saved(picture()), "top.jpg").conform((640, 480), 1)


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
@pytest.mark.parametrize("kept", [0, 0.002, 0.5, 0.97])
def test_a_truncated_file_is_named(kind, kept):
    data = saved(picture(), kind)
    with pytest.raises(InputError, match=r"top.*truncated"):
        Photo.parse(data[: int(len(data) * kept)], "top").decode(2)


def test_a_jpeg_with_a_harmless_flaw_is_read():
    data = saved(picture())
    padded = data[:-2] + bytes(40) + data[-2:] + b"a maker's trailer"
    assert np.array_equal(Photo.parse(padded, "it").decode(), Photo.parse(data, "it").decode())


@pytest.mark.parametrize("side", [9000, 60000])
def test_an_enormous_image_is_refused_from_its_header(side):
    data = bytearray(saved(picture(), "PNG"))
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    with pytest.raises(InputError, match="64 megapixels"):
        Photo.parse(bytes(data), "it")


def test_depth_is_kept_exactly_and_must_have_sixteen_bits():
    depth = np.arange(60000, dtype=np.uint16).reshape(200, 300)
    assert np.array_equal(decode_depth(encode_depth(depth), "depth.png"), depth)
    with pytest.raises(InputError, match=r"depth.png is not 16-bit"):
        decode_depth(saved(np.uint8(depth // 256), "PNG"), "depth.png")


@pytest.mark.parametrize("kind", ["TIFF", "WEBP"])
@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_other_formats_are_stood_upright_once(kind, orientation):
    file, exif = io.BytesIO(), Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(picture()).save(file, kind, exif=exif, lossless=True)
    upright = np.rot90(picture(), {1: 0, 3: 2, 6: -1}[orientation])
    assert np.array_equal(Photo.parse(file.getvalue(), "it").decode(), upright)


def test_twelve_bits_kept_in_sixteen_are_not_black():
    grey = picture()[..., 0]
    data = cv2.imencode(".tiff", grey.astype(np.uint16) << 4)[1].tobytes()
    assert np.array_equal(Photo.parse(data, "it").decode(grey=True), grey)


def test_a_broken_colour_profile_is_passed_over():
    data = saved(picture(), "PNG", icc_profile=b"not one")
    assert np.array_equal(Photo.parse(data, "it").decode(), picture())


@pytest.mark.parametrize("name", ["front.heic", "front.webp", "front-p3.jpg"])
def test_a_phones_formats_give_the_colours_of_the_jpeg(shared, name):
    def swatches(name):
        pixels = Photo.read(shared / "data/real/phone" / name).decode().astype(np.float32)
        return cv2.resize(pixels, (15, 15), interpolation=cv2.INTER_AREA)

    assert np.abs(swatches(name) - swatches("front.jpg")).max() < 2.5
