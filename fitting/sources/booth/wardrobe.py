"""What the depth sensor adds to a likeness: the body, its clothes, and the view from behind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from boothkit.arrays import Floats
from boothkit.errors import InputError
from fitting.geometry.pose import Pose
from fitting.options import FitOptions
from fitting.parallel import Task, meanwhile
from fitting.parts.clothes.block import BACK, FRONT
from fitting.parts.clothes.shot import Shot
from fitting.parts.clothes.skirt import fit_under_clothes
from fitting.shape.body.baseline import measure_body
from fitting.shape.body.body import Body, preset_body
from fitting.shape.body.fit import fit_body
from fitting.sources.booth.dressing import Take, dress_in_own
from fitting.sources.booth.registration import colour_frame, find_face, place_head
from fitting.sources.booth.sitting import Draft
from fitting.sources.booth.turnaround import BadTurnaround, Turnaround, align, check_same_clothes
from fitting.sources.likeness import Dressed
from fitting.vision.balance import balanced, colour_gains
from fitting.vision.evidence import Evidence, PosedView, frame_bust
from fitting.vision.networks import Networks
from fitting.vision.observations import Observations
from fitting.vision.snapshot import Snapshot
from fitting.vision.turnaround import parse_behind
from fitting.vision.view import Picture

_USUAL_HEIGHT = "The height was not measured, so it is a usual one. Give --height for the true one."
_NO_BACK_OF_HEAD = (
    "The back of the head was not found in the second shot, so the hair there is a guess."
)


@dataclass(frozen=True, eq=False)
class Additions:
    behind: Sequence[PosedView]  # parsed busts of the second shot, if there was one
    facts: dict[str, Any]  # for avatar.json
    body: Task[Dressed]  # it is being dressed meanwhile


class Wardrobe:
    """Making one needs nothing of the head, so that is done while the head is being fitted."""

    def __init__(self, observations: Observations, options: FitOptions, networks: Networks) -> None:
        self._observations, self._options, self._networks = observations, options, networks
        self._facts: dict[str, Any] = {"notes": []}
        snapshot, silhouette = observations.snapshot, observations.silhouette
        own = options.look == "own" or (options.look is None and snapshot.has_colour)
        self._body = _measured_body(observations, options, own=own)
        if self._body.source == "preset" and options.height_m is None:
            self._facts["notes"].append(_USUAL_HEIGHT)
        solution = self._body.solution
        self._shot = Shot(silhouette, solution, FRONT) if silhouette and solution else None
        self._frames: list[Picture] = []  # the front's, and then the back's
        self._face: Floats | None = None
        self._turnaround: Turnaround | None = None
        if own:
            self._look_at_the_front()
        if snapshot.has_turnaround and not options.hides_face:
            self._look_at_the_back()

    def _look_at_the_front(self) -> None:
        try:
            if self._shot is None:
                self._observations.snapshot.colour_frame()
                raise InputError(
                    "The depth sensor did not see the guest standing.",
                    "Take the picture again, or choose the look casual.",
                )
            frame = self._frame(self._observations.snapshot, self._shot)
        except InputError as fault:
            if self._options.look == "own":
                raise
            self._facts["notes"].append(f"The guest's own clothes were not used. {fault.cause}")
        else:
            self._frames.append(frame)
            self._face = find_face(self._networks, frame, self._shot.silhouette)

    def _look_at_the_back(self) -> None:
        try:
            second = self._observations.snapshot.second_shot()
            if self._shot is None:
                raise BadTurnaround("A second shot needs a depth map of the guest standing.")
            turnaround = align(second, self._shot, self._observations.calibration, self._networks)
            if self._frames:
                frames = [*self._frames, self._frame(second, turnaround.shot)]
                check_same_clothes([self._shot, turnaround.shot], frames)
                self._frames = frames
        except InputError as fault:
            self._facts["notes"].append(f"The turnaround was not used. {fault.cause}")
            self._facts["turnaround"] = {"used": False, "reason": fault.cause}
        else:
            self._turnaround, self._facts["turnaround"] = turnaround, {"used": True}

    def _frame(self, snapshot: Snapshot, shot: Shot) -> Picture:
        photo, sensor = snapshot.colour_frame(), self._observations.calibration.depth
        if sensor is None or sensor.colour is None:
            raise InputError(
                "The calibration does not know the depth sensor's colour camera.",
                "Calibrate again, or choose the look casual.",
            )
        return colour_frame(photo, sensor.colour, shot.silhouette)

    def additions(self, draft: Draft) -> Additions:
        if self._shot is None or not (self._frames or self._turnaround):
            return Additions((), self._facts, meanwhile(self._dressed, draft, []))
        head = place_head(draft.points, self._shot, next(iter(self._frames), None), self._face)
        shots, heads = [self._shot], [head]
        if self._turnaround:
            shots.append(self._turnaround.shot)
            heads.append(self._turnaround.head(self._shot, head))
            behind = self._behind(self._turnaround, draft.evidence, heads)
            evidence = parse_behind(draft.points, replace(draft.evidence, behind=behind))
            draft = replace(draft, evidence=evidence)
            if not evidence.behind:
                self._facts["notes"].append(_NO_BACK_OF_HEAD)
        takes = list(map(Take, shots, self._frames, heads))
        return Additions(draft.evidence.behind, self._facts, meanwhile(self._dressed, draft, takes))

    def _behind(
        self, turnaround: Turnaround, evidence: Evidence, heads: list[Pose]
    ) -> list[PosedView]:
        """The second shot's photographs, in true colour and in the head's frame."""
        calibration = self._observations.calibration
        names = [view.camera.name for view in self._observations.views if view.face]
        gains = colour_gains(self._observations.faces, [calibration.whites.get(n) for n in names])
        busts = []
        for name, gain, first in zip(names, gains, evidence.overviews, strict=True):
            if portrait := turnaround.portraits.get(name):
                fixed = heads[FRONT].camera_in_booth(first.camera)
                camera = replace(
                    portrait.camera, rotation=fixed.rotation, translation=fixed.translation
                )
                picture = Picture(
                    balanced(portrait.pixels, gain), heads[BACK].camera_in_rig(camera)
                )
                backdrop = calibration.backdrops.get(name)
                plate = backdrop.colours(camera.size) if backdrop else None
                plate = None if plate is None else balanced(plate, gain)
                busts.append(frame_bust(self._networks, picture, plate))
        return busts

    def _dressed(self, draft: Draft, takes: list[Take]) -> Dressed:
        dressed, sensor = Dressed(self._body), self._observations.calibration.depth
        if takes and sensor and sensor.colour:
            dressed = dress_in_own(self._body, draft, takes, sensor.colour.plate)
        measured = self._face is not None and self._options.height_m is None
        return replace(dressed, body=dressed.body.adjusted(self._options), eyes_measured=measured)


def _measured_body(observations: Observations, options: FitOptions, *, own: bool) -> Body:
    """Before the operator's say. Clothes and a second shot need to know how the guest stood."""
    if observations.silhouette is None:
        return preset_body(options)
    as_seen = replace(options, height_m=None, build=None, shape_axis=None)
    if own:
        return fit_under_clothes(observations.silhouette, as_seen)
    posed = options.method == "dense" or observations.snapshot.has_turnaround
    return (fit_body if posed else measure_body)(observations.silhouette, as_seen)
