import io

import numpy as np
from PIL import ExifTags, Image

from boothkit.photos import encode_depth


def picture(seed=0, orientation=None, format="JPEG"):
    """A small landscape photograph that differs with the seed."""
    pixels = np.random.default_rng(seed).integers(0, 256, (48, 64, 3), np.uint8)
    exif = Image.Exif()
    exif[ExifTags.Base.Make] = "Canon"
    if orientation:
        exif[ExifTags.Base.Orientation] = orientation
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, exif=exif)
    return file.getvalue()


def recorded_snapshots(folder, count=3):
    """Snapshot n has picture(n) from `left`, picture(100 + n) from `right`, and 2000 + n mm."""
    folders = [folder / f"snapshot {number}" for number in range(count)]
    for number, snapshot in enumerate(folders):
        snapshot.mkdir()
        (snapshot / "left.jpg").write_bytes(picture(number))
        (snapshot / "right.JPG").write_bytes(picture(100 + number))
        depth = np.full((424, 512), 2000 + number, np.uint16)
        (snapshot / "depth.png").write_bytes(encode_depth(depth))
    return folders
