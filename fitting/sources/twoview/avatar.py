"""Two photographs -> Front and Side -> Adapted -> Avatar."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from boothkit.arrays import Pixels
from boothkit.errors import BoothError, InputError
from boothkit.photos import Photo
from calibration.camera import Camera
from fitting.export.avatar import Avatar, new_id
from fitting.options import FitOptions
from fitting.shape.head.head import Head
from fitting.sources.likeness import Likeness
from fitting.sources.twoview.agreement import compare_views, hidden_cheek
from fitting.sources.twoview.evidence import exposure_gain, gather, parsed_busts
from fitting.sources.twoview.features import IN_FRONT, ON_OUTLINE, SIDES
from fitting.sources.twoview.head import adapt_head, rough_head
from fitting.sources.twoview.overlay import draw_points
from fitting.sources.twoview.points import Points
from fitting.sources.twoview.views import Side, see_front, see_side
from fitting.stopwatch import Stopwatch
from fitting.vision.balance import balanced
from fitting.vision.evidence import Evidence
from fitting.vision.networks import Networks

_SQUARE_DEG = (70, 110)
_HIDDEN_CHEEK = 0.1
_SAME_SITTING = "Both must show one person, with the same hair and in the same light."


class ViewsDisagreeError(BoothError):
    """It keeps the points that were found, since a wrong one may be the cause."""

    def __init__(self, place: str, points: Points, overlay: Pixels) -> None:
        remedy = f"{_SAME_SITTING} If they do, check points.png, or use --force."
        super().__init__(f"The two photographs disagree, most of all at the {place}.", remedy)
        self.points, self.overlay = points, overlay


@dataclass(frozen=True, eq=False)
class Known:
    """Whatever is known beforehand. The rest is worked out."""

    cameras: tuple[Camera, Camera] | None = None  # the front's and the profile's
    ipd_m: float | None = None
    distance_m: float | None = None
    points: Points = field(default_factory=Points)


@dataclass(frozen=True, eq=False)
class Adaptation:
    avatar: Avatar
    points: Points  # those that were used
    overlay: Pixels


def adapt(
    front_photo: Photo,
    side_photo: Photo,
    known: Known,
    options: FitOptions,
    method: str = "full",
    progress: Callable[[str], None] | None = None,
    *,
    force: bool = False,
) -> Adaptation:
    """`progress` hears of each stage as it starts: points, face, texture and so on.

    Photographs that disagree raise `ViewsDisagreeError`, or with `force` only add a note.
    """
    if known.cameras:
        _check_square(*known.cameras)
    watch = Stopwatch(progress)
    watch.begin("points")
    networks, given = Networks(), known.points
    ahead, beside = known.cameras or (None, None)
    front = see_front(networks, front_photo, ahead, given.front, known.ipd_m, known.distance_m)
    side = see_side(networks, side_photo, beside, given.profile, known.distance_m)
    watch.begin("face")
    calibrated = known.cameras is not None
    rough = rough_head(front, side, calibrated)
    gain = exposure_gain(rough, front, side)
    side = replace(side, pixels=balanced(side.pixels, gain))
    busts = parsed_busts(networks, rough, front, side)
    side = replace(side, matte=busts[1].matte.recropped(busts[1].camera, rough.side))
    adapted = adapt_head(front, side, calibrated, method)
    head, evidence = gather(adapted, front, side, busts, method)

    in_profile = ON_OUTLINE | SIDES[side.shown]
    points = Points(
        {name: front.landmarks[index] for name, index in IN_FRONT.items()},
        {name: adapted.in_profile[index] for name, index in in_profile.items()},
    )
    overlay, notes = draw_points(front, side, points), _notes(head, evidence, side)
    if method == "full" and side.silhouette is not None:
        posed = replace(side, camera=adapted.side)
        agreement = compare_views(head.points, posed, evidence.busts[0], evidence.busts[1], gain)
        if agreement.refuted and not force:
            raise ViewsDisagreeError(agreement.worst, points, overlay)
        if agreement.doubtful:
            notes.append(f"The photographs differ at the {agreement.worst}. {_SAME_SITTING}")
    scale = "calibration" if known.cameras else "ipd" if known.ipd_m else "iris"
    report = {"adaptation": method, "profile": side.shown, "scale": scale}
    facts = {"method": "two-view", "face": report, "notes": notes}
    avatar = Likeness(head, evidence, facts).avatar(new_id(), options, watch)
    return Adaptation(avatar, points, overlay)


def _notes(head: Head, evidence: Evidence, side: Side) -> list[str]:
    notes = []
    if side.silhouette is None:
        notes.append("The profile's outline is unclear, so only its points were used.")
    elif not side.clear:
        notes.append("The profile's outline is unusual. Check its points in points.png.")
    hidden = [hidden_cheek(head.points, evidence.busts[0], cheek) for cheek in SIDES]
    hidden += [hidden_cheek(head.points, bust, side.shown) for bust in evidence.busts[1:2]]
    if max(hidden) > _HIDDEN_CHEEK:
        notes.append("Hair hides part of a cheek, so the skin there is a guess. Tuck it back.")
    return notes


def _check_square(front: Camera, side: Camera) -> None:
    angle = np.degrees(np.arccos(np.clip(front.rotation[2] @ side.rotation[2], -1, 1)))
    if not _SQUARE_DEG[0] <= angle <= _SQUARE_DEG[1]:
        raise InputError(
            f"Cameras '{front.name}' and '{side.name}' are {angle:.0f} degrees apart, not 90.",
            "Name others with --cameras, or leave out --calibration.",
        )
