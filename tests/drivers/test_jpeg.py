import io
import struct

import numpy as np
import pytest
from PIL import ExifTags, Image

from boothkit.photos import Photo, encode_jpeg
from drivers import jpeg
from tests.drivers.fakes.pictures import picture

BARE = encode_jpeg(np.zeros((48, 64, 3), np.uint8))


def with_segment(photo, body):
    return photo[:2] + b"\xff\xe1" + struct.pack(">H", len(body) + 2) + body + photo[2:]


def test_every_truncation_is_noticed_despite_the_thumbnails_end_marker():
    photo = with_segment(picture(), BARE)
    assert jpeg.is_whole(photo) and jpeg.is_whole(photo + bytes(100))
    assert not any(jpeg.is_whole(photo[:length]) for length in range(len(photo)))


CANON_STYLE = b"Exif\0\0II" + struct.pack("<HIHHHIH6x", 42, 8, 1, 0x0112, 3, 1, 1)


@pytest.mark.parametrize(
    "photo",
    [
        picture(orientation=1),
        with_segment(BARE, CANON_STYLE),
        picture(),
        BARE,
        with_segment(BARE, b"Exif\0\0MM\0*\xff\xff"),
    ],
    ids=["big-endian", "little-endian", "untagged", "no EXIF", "damaged EXIF"],
)
def test_retagging_changes_the_orientation_and_no_pixel(photo):
    retagged = jpeg.with_orientation(photo, 8)
    assert Photo.parse(retagged, "").orientation == 8
    assert retagged.endswith(photo[photo.index(b"\xff\xdb") :])


def test_retagging_keeps_the_other_tags():
    retagged = jpeg.with_orientation(picture(orientation=1), 6)
    assert Image.open(io.BytesIO(retagged)).getexif()[ExifTags.Base.Make] == "Canon"
