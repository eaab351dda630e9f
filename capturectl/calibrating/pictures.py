"""What each camera saw in a calibration's last shot, small enough for a page."""

from dataclasses import dataclass

from boothkit.arrays import Floats
from boothkit.photos import Photo, Size, encode_jpeg

_LEAST_SIDE_PX = 640  # the longer one


@dataclass(frozen=True)
class Picture:
    jpeg: bytes  # upright
    size: Size  # of the whole photograph
    corners: list[list[float]]  # in its pixels

    @classmethod
    def of(cls, photo: Photo, corners: Floats | None) -> "Picture":
        reduction = next((n for n in (8, 4, 2) if max(photo.size) >= n * _LEAST_SIDE_PX), 1)
        found = [] if corners is None else corners.round(1).tolist()
        return cls(encode_jpeg(photo.decode(reduction), quality=80), photo.size, found)
