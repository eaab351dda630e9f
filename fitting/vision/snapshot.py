"""What the devices recorded of one guest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

from boothkit.arrays import DepthMap
from boothkit.files import read_bytes
from boothkit.photos import Photo, decode_depth
from boothkit.snapshots import (
    find_depth_colour,
    find_snapshot_files,
    find_turnaround,
    unnamed_photos,
)


@dataclass(frozen=True, eq=False)
class Snapshot:
    photos: Mapping[str, Photo]  # by camera name
    depth: DepthMap | None = None
    shuffled: bool = False  # the photos' names did not say which camera took which
    colour: Photo | None = None  # the depth sensor's own colour frame
    turnaround: "Snapshot | None" = None  # a second shot, with the guest's back turned

    @classmethod
    def read(cls, folder: Path, cameras: Sequence[str]) -> "Snapshot":
        unnamed = unnamed_photos(folder, cameras)
        photos, depth = find_snapshot_files(folder, [] if unnamed else cameras)
        photos |= zip(cameras, unnamed, strict=False)
        colour, turnaround = find_depth_colour(folder), find_turnaround(folder)
        return cls(
            {name: Photo.read(path) for name, path in photos.items()},
            decode_depth(read_bytes(depth), str(depth)) if depth else None,
            shuffled=bool(unnamed),
            colour=Photo.read(colour) if colour else None,
            turnaround=cls.read(turnaround, cameras) if turnaround else None,
        )

    def arrangements(self) -> Iterator["Snapshot"]:
        """Every way of giving the photos to the cameras."""
        for photos in permutations(self.photos.values()):
            yield replace(self, photos=dict(zip(self.photos, photos, strict=True)), shuffled=False)
