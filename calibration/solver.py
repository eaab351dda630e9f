"""From each camera's sightings of the board to a calibration and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import compress

import numpy as np
from scipy.sparse.csgraph import connected_components

from boothkit.arrays import Floats
from boothkit.errors import InputError
from calibration.album import MIN_POSES, Album, locate_board, require_variety, solve_lens
from calibration.board import Board
from calibration.bundle import Adjustment, Bundle, View, adjust
from calibration.camera import OPENCV_FROM_BOOTH, Camera
from calibration.model import MAX_RMS_PX, Calibration, DepthSensor
from calibration.pairing import Pairing, pair_boards
from calibration.quality import Report, assess

_OUTLIER_MEDIANS = 3.5
_OUTLIER_LEAST_PX = 0.25
_MAX_FOCAL_DOUBT = 0.03
_HOLD_STILL = (
    "Use a flat, rigid board on a stand, fire the cameras together, "
    "and leave zoom and focus alone between poses."
)


@dataclass(frozen=True, eq=False)
class Solution:
    calibration: Calibration
    report: Report


@dataclass
class _Layout:
    """A first guess at the booth, which grows by one camera at a time."""

    board: Board
    cameras: list[Camera] = field(default_factory=list)
    poses: list[Floats] = field(default_factory=list)  # (4, 4) board to booth
    names: list[str] = field(default_factory=list)  # of the poses
    views: list[View] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def pair(self, album: Album, lens: Bundle) -> Pairing | None:
        if not self.cameras:
            motion = np.eye(4)
            motion[:3, :3] = OPENCV_FROM_BOOTH
            return Pairing([], motion, 0, by_name=True)
        board = self.board
        outlines = board.points[np.array(board.turns)[:, board.outline]]
        known = np.array([outlines[0] @ pose[:3, :3].T + pose[:3, 3] for pose in self.poses])
        new = np.array([outlines @ pose[:3, :3].T + pose[:3, 3] for pose in lens.poses])
        namesakes = [
            (self.names.index(name), index)
            for index, name in enumerate(album.sightings)
            if name in self.names
        ]
        pairing = pair_boards(known, new, namesakes)
        return pairing if pairing and len(pairing.pairs) >= MIN_POSES - 2 else None

    def add(self, album: Album, lens: Bundle, pairing: Pairing) -> None:
        camera = replace(
            lens.cameras[0], rotation=pairing.motion[:3, :3], translation=pairing.motion[:3, 3]
        )
        pairs = {pair.new: pair for pair in pairing.pairs}
        for index, (name, sighting) in enumerate(album.sightings.items()):
            if pair := pairs.get(index):
                corners = sighting.corners[self.board.turns[pair.turn]]
                self.views.append(View(len(self.cameras), pair.known, corners))
                if name != self.names[pair.known] and not pairing.by_name:
                    self.names[pair.known] += f"+{name}"
            else:
                self.views.append(View(len(self.cameras), len(self.poses), sighting.corners))
                seen = locate_board(camera, self.board, sighting.corners)
                self.poses.append(np.linalg.solve(pairing.motion, seen))
                self.names.append(f"{album.camera}/{name}" if name in self.names else name)
        if not pairing.by_name:
            self.notes.append(
                f"The photos of camera '{album.camera}' were paired by where the board is, "
                "since their names do not match the other camera's."
            )
        self.cameras.append(camera)


def solve(
    board: Board,
    albums: Sequence[Album],
    depth: DepthSensor | None = None,
    *,
    unused: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Solution:
    """Calibrate, or raise InputError if the result would not be good enough to use.

    `unused` photos, with their reasons, and `notes` are passed on to the report.
    """
    albums = sorted(albums, key=lambda album: album.camera)
    layout = _lay_out(board, albums)
    bundle = Bundle(board, tuple(layout.cameras), np.array(layout.poses), np.zeros(4))
    adjusted, views, outliers = _adjust_without_outliers(bundle, layout.views)
    dropped = {layout.names[pose]: error for pose, error in outliers.items()}
    report = assess(adjusted, views, layout.names, dropped)
    bundle = adjusted.bundle
    if not report.rms_px <= MAX_RMS_PX:
        raise InputError(
            f"The photos disagree by {report.rms_px:.1f} px, and {MAX_RMS_PX:g} px is the most "
            "that is usable.",
            _HOLD_STILL,
        )
    for index, camera in enumerate(bundle.cameras):
        poses = bundle.poses[[view.pose for view in views if view.camera == index]]
        require_variety(poses, adjusted.focal_doubts[index] <= _MAX_FOCAL_DOUBT, camera.name)
    calibration = Calibration(
        cameras=tuple(sorted(bundle.cameras, key=lambda camera: camera.name)),
        depth=depth,
        whites=_whites(albums),
        rms_px=report.rms_px,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        backdrops={album.camera: album.backdrop for album in albums if album.backdrop},
    )
    notes = (*notes, *layout.notes, *report.notes)
    return Solution(calibration, replace(report, unused=dict(unused or {}), notes=notes))


def _lay_out(board: Board, albums: Sequence[Album]) -> _Layout:
    layout = _Layout(board)
    waiting = {album: solve_lens(album, board) for album in albums}
    while waiting:
        for album, lens in waiting.items():
            if pairing := layout.pair(album, lens):
                layout.add(album, waiting.pop(album), pairing)
                break
        else:
            raise InputError(
                f"The photos of camera '{album.camera}' do not show the same poses as those of "
                f"'{layout.cameras[0].name}'.",
                "Photograph each pose with every camera at once, and keep the cameras still.",
            )
    return layout


def _adjust_without_outliers(
    bundle: Bundle, views: list[View]
) -> tuple[Adjustment, list[View], dict[int, float]]:
    """Also the views that remain, and each dropped pose's pixels."""
    dropped: dict[int, float] = {}
    while True:
        _require_shared_poses(bundle.cameras, views, len(dropped))
        adjusted = adjust(bundle, views)
        bundle = adjusted.bundle
        errors = np.array([np.sqrt(2 * np.nanmean(bundle.residuals(view) ** 2)) for view in views])
        limit = max(_OUTLIER_MEDIANS * float(np.median(errors)), _OUTLIER_LEAST_PX)
        if errors.max() <= limit:
            return adjusted, views, dropped
        worst = views[errors.argmax()].pose
        dropped[worst] = float(errors.max())
        views = [view for view in views if view.pose != worst]


def _require_shared_poses(cameras: Sequence[Camera], views: Sequence[View], dropped: int) -> None:
    seen = np.zeros((len(cameras), max(view.pose for view in views) + 1), int)
    for view in views:
        seen[view.camera, view.pose] = 1
    shared = seen @ seen.T
    groups, group_of = connected_components(shared >= MIN_POSES)
    if groups > 1:
        apart = group_of != group_of[0]
        name = next(compress(cameras, apart)).name
        count = shared[apart.argmax(), ~apart].max()
        after = f", after dropping {dropped} that disagreed" if dropped else ""
        raise InputError(
            f"Too few poses: cameras '{cameras[0].name}' and '{name}' both saw the whole board "
            f"in only {count}{after}.",
            _HOLD_STILL if dropped else f"At least {MIN_POSES} are needed; 12 or more are best.",
        )


def _whites(albums: Sequence[Album]) -> dict[str, Floats]:
    return {
        album.camera: np.median([seen.white for seen in album.sightings.values()], axis=0)
        for album in albums
    }
