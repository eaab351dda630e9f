"""What the devices recorded of one guest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, repeat
from pathlib import Path

from boothkit.arrays import DepthMap
from boothkit.errors import InputError
from boothkit.limits import read_at_most
from boothkit.photos import Photo, decode_depth
from boothkit.snapshots import (
    DEPTH_COLOUR_FILE,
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
    # Those two are extras, so a fit goes on without one that cannot be read.
    colour_fault: InputError | None = None
    turnaround_fault: InputError | None = None

    @classmethod
    def read(cls, folder: Path, cameras: Sequence[str]) -> "Snapshot":
        unnamed = unnamed_photos(folder, cameras)
        photos, depth = find_snapshot_files(folder, [] if unnamed else cameras)
        photos |= zip(cameras, unnamed, strict=False)
        colour, turnaround = find_depth_colour(folder), find_turnaround(folder)
        snapshot = cls(
            {name: Photo.read(path) for name, path in photos.items()},
            decode_depth(read_at_most(depth), str(depth)) if depth else None,
            shuffled=bool(unnamed),
        )
        try:
            snapshot = replace(snapshot, colour=Photo.read(colour) if colour else None)
        except InputError as fault:
            snapshot = replace(snapshot, colour_fault=fault)
        try:
            return replace(
                snapshot, turnaround=cls.read(turnaround, cameras) if turnaround else None
            )
        except InputError as fault:
            return replace(snapshot, turnaround_fault=fault)

    @property
    def has_colour(self) -> bool:
        return bool(self.colour or self.colour_fault)

    @property
    def has_turnaround(self) -> bool:
        return bool(self.turnaround or self.turnaround_fault)

    def colour_frame(self) -> Photo:
        if self.colour is None:
            raise self.colour_fault or InputError(
                f"The shot has no colour frame from the depth sensor ({DEPTH_COLOUR_FILE}).",
                "Use a depth sensor that gives colour, or choose the look casual.",
            )
        return self.colour

    def second_shot(self) -> "Snapshot":
        if self.turnaround is None:
            raise self.turnaround_fault or InputError("There is no second shot.", "Take one.")
        return self.turnaround

    def arrangements(self) -> Iterator["Snapshot"]:
        """Every way of giving the photos to the cameras."""
        # A camera names its second photograph as it did its first, so they sort alike.
        second = self.turnaround
        seconds = second.arrangements() if second and second.shuffled else repeat(second)
        for photos, turnaround in zip(permutations(self.photos.values()), seconds, strict=False):
            named = dict(zip(self.photos, photos, strict=True))
            yield replace(self, photos=named, shuffled=False, turnaround=turnaround)
