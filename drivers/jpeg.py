"""Checking and retagging a JPEG without decoding it."""

import struct
from collections.abc import Iterator

START = b"\xff\xd8"
_END = b"\xff\xd9"
_APP1, _SCAN = 0xE1, 0xDA
_EXIF = b"Exif\0\0"
_ORIENTATION_TAG, _SHORT = 0x0112, 3


def is_whole(data: bytes) -> bool:
    """Whether the main picture ends. The thumbnail in the header has an end marker too."""
    scan = next((start for marker, start, _ in _segments(data) if marker == _SCAN), None)
    return scan is not None and data.rfind(_END, scan) != -1


def with_orientation(data: bytes, orientation: int) -> bytes:
    """The same picture under another EXIF orientation."""
    for marker, start, end in _segments(data):
        if marker == _APP1 and data.startswith(_EXIF, start + 4):
            tiff = start + 4 + len(_EXIF)
            if found := _find_orientation(data[tiff:end]):
                order, at = found[0], tiff + found[1]
                return data[:at] + struct.pack(f"{order}H", orientation) + data[at + 2 :]
            return data[:start] + _exif_segment(orientation) + data[end:]
    return START + _exif_segment(orientation) + data[len(START) :]


def _segments(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The marker, start and end of each header segment, up to the first scan's."""
    start = len(START)
    while start + 4 <= len(data) and data[start] == 0xFF:
        marker = data[start + 1]
        if marker == 0xFF:  # a fill byte
            start += 1
            continue
        end = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        yield marker, start, end
        if marker == _SCAN:
            return
        start = end


def _find_orientation(tiff: bytes) -> tuple[str, int] | None:
    """The byte order, and the offset of the orientation's value."""
    order = "<" if tiff.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(f"{order}I", tiff, 4)
        (count,) = struct.unpack_from(f"{order}H", tiff, directory)
        for entry in range(directory + 2, directory + 2 + 12 * count, 12):
            if struct.unpack_from(f"{order}HH8x", tiff, entry) == (_ORIENTATION_TAG, _SHORT):
                return order, entry + 8
    except struct.error:
        pass
    return None


def _exif_segment(orientation: int) -> bytes:
    entry = struct.pack(">HHIH2x", _ORIENTATION_TAG, _SHORT, 1, orientation)
    body = _EXIF + b"MM" + struct.pack(">HIH", 42, 8, 1) + entry + bytes(4)
    return struct.pack(">BBH", 0xFF, _APP1, len(body) + 2) + body
