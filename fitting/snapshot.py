"""What the devices recorded of one guest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from boothkit.arrays import DepthMap
from boothkit.files import read_bytes
from boothkit.photos import Photo, decode_depth
from boothkit.snapshots import find_snapshot_files


@dataclass(frozen=True, eq=False)
class Snapshot:
    photos: Mapping[str, Photo]  # by camera name
    depth: DepthMap | None = None

    @classmethod
    def read(cls, folder: Path, cameras: Sequence[str]) -> "Snapshot":
        photos, depth = find_snapshot_files(folder, cameras)
        return cls(
            {name: Photo.read(path) for name, path in photos.items()},
            decode_depth(read_bytes(depth), str(depth)) if depth else None,
        )
