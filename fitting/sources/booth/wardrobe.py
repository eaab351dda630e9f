"""What the depth sensor adds to a likeness: the body, its clothes, and the view from behind."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError
from fitting.geometry.pose import Pose
from fitting.options import FitOptions
from fitting.parallel import meanwhile
from fitting.parts.clothes.block import ARMPIT, BACK, FRONT
from fitting.parts.clothes.drape import drape
from fitting.parts.clothes.garment import in_stance, make_garment
from fitting.parts.clothes.photograph import Sight
from fitting.parts.clothes.shot import Shot, with_neck_raised
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.body.baseline import measure_body
from fitting.shape.body.body import Body, preset_body
from fitting.shape.body.fit import fit_body
from fitting.sources.booth.registration import colour_frame, find_face, matching_gains, place_head
from fitting.sources.booth.turnaround import BadTurnaround, Turnaround, align
from fitting.sources.likeness import Dressed, Likeness
from fitting.vision import landmarks as marks
from fitting.vision.balance import balanced, colour_gains
from fitting.vision.evidence import Evidence, PosedView, frame_bust
from fitting.vision.networks import Networks
from fitting.vision.observations import Observations
from fitting.vision.snapshot import Snapshot
from fitting.vision.turnaround import parse_behind
from fitting.vision.view import Picture

_CHEST = slice(ARMPIT + 20)  # the body's stations that a portrait may show
_USUAL_HEIGHT = "The height was not measured, so it is a usual one. Give --height for the true one."
_NO_BACK_OF_HEAD = (
    "The back of the head was not found in the second shot, so the hair there is a guess."
)
_NECK_RISE_M = (-0.09, 0.04)


class Wardrobe:
    """Making one needs nothing of the head, so that is done while the head is being fitted."""

    def __init__(self, observations: Observations, options: FitOptions, networks: Networks) -> None:
        self._observations, self._options, self._networks = observations, options, networks
        self._facts: dict[str, Any] = {"notes": []}
        snapshot, silhouette = observations.snapshot, observations.silhouette
        own = options.look == "own" or (options.look is None and snapshot.has_colour)
        self._body = _measured_body(observations, options, standing=own)
        if self._body.source == "preset" and options.height_m is None:
            self._facts["notes"].append(_USUAL_HEIGHT)
        solution = self._body.solution
        self._shot = Shot(silhouette, solution, FRONT) if silhouette and solution else None
        self._frames: dict[int, Picture] = {}  # by the side that they show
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
            frame = self._frames[FRONT] = self._frame(self._observations.snapshot, self._shot)
        except InputError as fault:
            if self._options.look == "own":
                raise
            self._facts["notes"].append(f"The guest's own clothes were not used. {fault.cause}")
        else:
            self._face = find_face(self._networks, frame, self._shot.silhouette)

    def _look_at_the_back(self) -> None:
        try:
            second = self._observations.snapshot.second_shot()
            if self._shot is None:
                raise BadTurnaround("A second shot needs a depth map of the guest standing.")
            turnaround = align(second, self._shot, self._observations.calibration, self._networks)
            if self._frames:
                self._frames[BACK] = self._frame(second, turnaround.shot)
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

    def complete(self, likeness: Likeness) -> tuple[Likeness, Future[Dressed]]:
        """The likeness with its view from behind, and its body, which is dressed meanwhile."""
        likeness = replace(likeness, facts=likeness.facts | self._facts)
        if self._shot is None or not (self._frames or self._turnaround):
            return likeness, meanwhile(lambda: Dressed(self._adjusted(self._body)))
        head = place_head(likeness.head, self._shot, self._frames.get(FRONT), self._face)
        heads = {FRONT: head}
        if self._turnaround:
            heads[BACK] = self._turnaround.head(self._shot, head)
            behind = self._behind(self._turnaround, likeness.evidence, heads)
            evidence = parse_behind(likeness.head.points, replace(likeness.evidence, behind=behind))
            likeness = replace(likeness, evidence=evidence)
            if not evidence.behind:
                likeness.facts["notes"].append(_NO_BACK_OF_HEAD)
        return likeness, meanwhile(self._dressed, self._shot, likeness, heads)

    def _adjusted(self, body: Body) -> Body:
        return body.adjusted(self._options)

    def _behind(
        self, turnaround: Turnaround, evidence: Evidence, heads: dict[int, Pose]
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

    def _dressed(self, shot: Shot, likeness: Likeness, heads: dict[int, Pose]) -> Dressed:
        if not self._frames:
            return Dressed(self._adjusted(self._body))
        evidence, head = likeness.evidence, heads[FRONT]
        rise_m = _neck_rise_m(shot, head.to_booth(likeness.head.points))
        shots = {FRONT: shot} | ({BACK: self._turnaround.shot} if self._turnaround else {})
        shots = {side: replace(each, neck_rise_m=rise_m) for side, each in shots.items()}
        drapes = {FRONT: drape(shots[FRONT])}
        if BACK in shots:
            drapes[BACK] = drape(shots[BACK], drapes[FRONT].skirt)

        def on_floor(side: int, pictures: Sequence[Picture | PosedView]) -> list[Picture]:
            return [Picture(p.pixels, heads[side].camera_in_booth(p.camera)) for p in pictures]

        portraits = {FRONT: on_floor(FRONT, evidence.overviews), BACK: []}
        face = head.to_booth(landmark_sites() @ likeness.head.points)
        chest = drapes[FRONT].posed["body"][FRONT, :, _CHEST, :7].reshape(-1, 3)
        gains = matching_gains(self._frames[FRONT], portraits[FRONT], np.vstack([face, chest]))
        sensor = self._observations.calibration.depth
        photo = sensor.colour.plate if sensor and sensor.colour else None
        plate = balanced(photo.decode(4), gains) if photo else None

        def sight(side: int) -> Sight:
            frame = replace(self._frames[side], pixels=balanced(self._frames[side].pixels, gains))

            def covered(places: Floats) -> Floats:
                return evidence.covered(heads[side].to_rig(places), behind=side == BACK)

            return Sight(shots[side], drapes[side], frame, plate, portraits[side], covered)

        front, back = sight(FRONT), sight(BACK) if BACK in shots else None
        cheeks = sample(
            front.frame.pixels, front.frame.camera.project(face[marks.CHEEKS].reshape(-1, 3))
        )
        points = in_stance(with_neck_raised(self._body.points, rise_m), shot)
        garment = make_garment(front, back, points, np.median(cheeks, axis=0))
        return Dressed(self._adjusted(replace(self._body, points=points)), garment)


def _neck_rise_m(shot: Shot, head_points: Floats) -> float:
    """From the fitted body's own eyes up to the guest's, whose head is in the floor frame."""
    presumed = shot.motion("Neck").to_booth(shot.joint("LeftEye"))
    rise_m = head_points[load_anatomy().eye_joints, 1].mean() - presumed[1]
    return float(np.clip(rise_m, *_NECK_RISE_M))


def _measured_body(observations: Observations, options: FitOptions, *, standing: bool) -> Body:
    """Before the operator's say. Clothes and a second shot need to know how the guest stood."""
    if observations.silhouette is None:
        return preset_body(options)
    fitted = options.method == "dense" or standing or observations.snapshot.has_turnaround
    as_seen = replace(options, height_m=None, build=None, shape_axis=None)
    return (fit_body if fitted else measure_body)(observations.silhouette, as_seen)
