"""From observations to a head and its evidence, by either method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from boothkit.arrays import Floats, Mask, unit
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.geometry.pose import Pose
from fitting.options import Method
from fitting.parallel import meanwhile
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.baseline import fit_blendshapes
from fitting.shape.head.dense import (
    Sighting,
    fit_detail,
    fit_targets,
    fit_to_landmarks,
    nearest_on_rays,
)
from fitting.shape.head.ears import fit_ears
from fitting.shape.head.glasses import without_glasses
from fitting.shape.head.modes import HeadFit
from fitting.shape.head.outline import fit_skull
from fitting.shape.head.stereo import Match, StereoPair
from fitting.shape.head.tidy import tidy
from fitting.sources.likeness import Likeness
from fitting.vision import landmarks as marks
from fitting.vision.balance import balanced, colour_gains, matching_gain
from fitting.vision.evidence import SAME_SIDE, Evidence, PosedView, frame_bust, most_frontal
from fitting.vision.networks import Networks
from fitting.vision.observations import Observations
from fitting.vision.parsing import parse_views
from fitting.vision.view import Face, Picture, View

_FEWEST_POINTS = 300  # with fewer, stereo has failed and the landmarks' head is the better one
_MOSTLY_BARE = 0.9  # of those points

_Seen = TypeVar("_Seen", Picture, PosedView)


@dataclass
class _Shot:
    """Two crops of one photograph, in true colour."""

    wide: Picture
    bust: PosedView


@dataclass(frozen=True, eq=False)
class Draft:
    """A head that is good enough to dress a body for, while its last millimetres are fitted."""

    points: Floats  # (head points, 3) metres, rig frame
    evidence: Evidence
    finish: Callable[[], Likeness]


class Sitting:
    """One guest's pictures. Their colours are made ready while the shape is being fitted."""

    def __init__(self, observations: Observations, networks: Networks, method: Method) -> None:
        self._observations, self._method = observations, method
        self._faces = observations.faces
        self._views = [view for view in observations.views if view.face is not None]
        whites = [observations.calibration.whites.get(view.camera.name) for view in self._views]
        self._gains = colour_gains(self._faces, whites)
        self._whites = whites
        facing = _facing(self._faces, observations.pose)
        self._beside = _beside_the_front(facing)
        # Those serve only for stereo, unless pictures are so coarse that the parse needs them all.
        fine = method == "dense" and self._views[int(facing[:, 2].argmax())].close_up_gain > 1
        self._partners = self._beside if fine else set()
        self._prepared = meanwhile(self._prepare, networks)
        self._close_ups = meanwhile(self._decode_close_ups)

    def likeness(self) -> Likeness:
        return self.draft().finish()

    def draft(self) -> Draft:
        if self._method == "dense":
            return self._dense()
        likeness = self._from_landmarks()
        return Draft(likeness.head.points, likeness.evidence, lambda: likeness)

    def _dense(self) -> Draft:
        faces, anatomy = self._faces, load_anatomy()
        sightings = [Sighting(face.crop.camera, face.landmarks) for face in faces]
        fit = fit_to_landmarks(self._observations.pose, sightings)
        first, second = sorted(np.argsort(-_facing(faces, fit.pose)[:, 2])[:2])
        pair = StereoPair(faces[first], faces[second], fit)
        match = pair.match(fit)
        cloud = match.cloud
        if len(cloud.points) >= _FEWEST_POINTS:
            sightings[second] = replace(sightings[second], camera=match.cameras[1])
            fit = fit_targets(fit, cloud, sightings)
            match = match if match.well_guided else pair.match(fit)
            cloud = _joined([match.cloud, *_from_the_sides(faces, fit, [first, second])])

        cameras = [sighting.camera for sighting in sightings]
        evidence = self._evidence(fit, cameras)
        bare = cloud.subset(_uncovered(fit.pose.to_rig(cloud.points), evidence.busts))
        if len(bare.points) >= _FEWEST_POINTS:
            refit = partial(fit_targets, sightings=sightings)
            fit, bare = without_glasses(fit, bare, refit, evidence)
            # The face has bent towards a fringe or a scarf, or more cameras have more to say.
            if not _MOSTLY_BARE < len(bare.points) / len(match.cloud.points) <= 1:
                fit = refit(fit, bare)
            cloud, evidence = bare, self._evidence(fit, cameras)
        front = most_frontal(evidence.busts, anatomy.eye_level)
        fit = replace(fit, points=fit_ears(fit_skull(fit.points, evidence.busts), front))
        return Draft(
            fit.points, evidence, partial(_detailed, fit, cloud, match, sightings, evidence)
        )

    def _from_landmarks(self) -> Likeness:
        landmarks = self._observations.landmarks
        fit = fit_blendshapes(self._observations.pose, landmarks)
        evidence = self._evidence(fit, [face.crop.camera for face in self._faces])
        # The ideal viewpoint is a little low, where it sees the underside of the nose.
        best = most_frontal(evidence.views, load_anatomy().eye_level - [0, 0.1, 0])
        evidence = replace(evidence, views=[replace(best, needs_warp=True)])
        facts = _facts("landmarks", landmarks[marks.PUPILS], {"texture_camera": best.camera.name})
        return Likeness(tidy(fit_skull(fit.points, evidence.busts)), evidence, facts)

    def _prepare(self, networks: Networks) -> list[_Shot]:
        """Their cameras are still in the booth's frame."""
        eyes = self._observations.pose.to_booth(load_anatomy().centre)
        shots = [
            self._shot(
                None if index in self._partners else networks,
                view,
                view.wide or view.overview,
                gain,
            )
            for index, (view, gain) in enumerate(zip(self._views, self._gains, strict=True))
        ]
        for view in self._observations.views:
            if view.face is None and _frames(view.camera, eyes):  # from the side, or from behind
                white = self._observations.calibration.whites.get(view.camera.name)
                gain = matching_gain(white, self._whites, self._gains)
                shots.append(self._shot(networks, view, view.seeing(eyes), gain))
        return shots

    def _decode_close_ups(self) -> dict[int, Face]:
        """By view: each face in true colour, and in all the detail that a texture can hold."""
        close_ups = {}
        for index, (view, gain) in enumerate(zip(self._views, self._gains, strict=True)):
            if index not in self._partners:
                # A camera close beside the front one adds too little to be worth decoding again.
                face = self._faces[index] if index in self._beside else view.close_up()
                crop = replace(face.crop, pixels=balanced(face.crop.pixels, gain))
                close_ups[index] = replace(face, crop=crop)
        return close_ups

    def _shot(self, networks: Networks | None, view: View, whole: Picture, gain: Floats) -> _Shot:
        wide = Picture(balanced(whole.pixels, gain), whole.camera)
        backdrop = self._observations.calibration.backdrops.get(view.camera.name)
        plate = backdrop.colours(view.overview.camera.size) if backdrop and networks else None
        eyes = self._observations.pose.to_booth(load_anatomy().centre)
        return _Shot(wide, frame_bust(networks, wide, plate, eyes))

    def _evidence(self, fit: HeadFit, cameras: Sequence[Camera]) -> Evidence:
        """In the rig's frame, seen from where `cameras` are once sway has been allowed for."""

        def in_rig(picture: _Seen, steadied: Camera) -> _Seen:
            camera = replace(picture.camera, translation=steadied.translation)
            return replace(picture, camera=fit.pose.camera_in_rig(camera))

        prepared = self._prepared.result()
        cameras = [*cameras, *(shot.wide.camera for shot in prepared[len(cameras) :])]
        shots = list(zip(prepared, cameras, strict=True))
        busts = {index: in_rig(shot.bust, camera) for index, (shot, camera) in enumerate(shots)}
        partners = [busts.pop(index) for index in sorted(self._partners)]
        busts = dict(zip(busts, parse_views(fit.points, list(busts.values())), strict=True))
        for index, bust in busts.items():  # parse only once
            prepared[index].bust = replace(prepared[index].bust, matte=bust.matte)
        views = dict(busts)  # a camera that sees no face has no closer crop
        for index, face in self._close_ups.result().items():
            crop, bust = in_rig(face.crop, cameras[index]), busts[index]
            close = PosedView(crop.pixels, crop.camera, bust.matte, face.landmarks)
            views[index] = close.with_matte_of(bust)
        overviews = [in_rig(shot.wide, camera) for shot, camera in shots[: len(self._faces)]]
        return Evidence([*views.values()], overviews, busts=[*busts.values()], partners=partners)


def _detailed(
    fit: HeadFit, cloud: Cloud, match: Match, sightings: Sequence[Sighting], evidence: Evidence
) -> Likeness:
    """`cloud` is the bare skin's points, and `match` has all that the front pair measured."""
    anatomy = load_anatomy()
    fit, measured = fit_detail(fit, cloud, sightings)
    lids = fit.pose.to_booth(np.array([fit.points[e.edge].mean(axis=0) for e in anatomy.eyes]))
    pupils = nearest_on_rays(
        lids, [replace(s, landmarks=s.landmarks[marks.PUPILS]) for s in sightings]
    )
    surface = replace(match.cloud, points=fit.pose.to_rig(match.cloud.points))
    report = {
        "measured_fraction": round(measured, 3),
        "view_agreement": round(match.correlation, 3),
        "sway_mm": round(match.sway_m * 1000, 2),
    }
    head = tidy(fit.points, fit.pose.to_rig(pupils))
    evidence = replace(evidence, surface=surface)
    return Likeness(head, evidence, _facts("dense", pupils, report))


def _beside_the_front(facing: Floats) -> set[int]:
    """The other views that show the same skin as the most frontal one."""
    front = int(facing[:, 2].argmax())
    return set(np.flatnonzero(facing @ facing[front] > SAME_SIDE).tolist()) - {front}


def _from_the_sides(faces: Sequence[Face], fit: HeadFit, matched: list[int]) -> list[Cloud]:
    """Stereo between each further camera and its neighbour, on its own side of the face."""
    facing, clouds = _facing(faces, fit.pose), []
    for index in np.argsort(-facing[:, 2]).tolist():
        if index not in matched:
            neighbour = matched[int((facing[matched] @ facing[index]).argmax())]
            cloud = StereoPair(faces[neighbour], faces[index], fit).match(fit).cloud
            # Elsewhere it has a worse view than the front pair, and the nose is in its way.
            outward = unit(fit.pose.to_rig(cloud.points) - load_anatomy().centre)
            clouds.append(cloud.subset(outward @ facing[index] > outward @ facing[neighbour] + 0.1))
            matched = [*matched, index]
    return clouds


def _frames(camera: Camera, place: Floats) -> bool:
    pixel = camera.project(place)
    return bool(camera.to_camera(place)[2] > 0.2 and ((pixel > 0) & (pixel < camera.size)).all())


def _joined(clouds: Sequence[Cloud]) -> Cloud:
    return Cloud(np.vstack([c.points for c in clouds]), np.concatenate([c.scatter for c in clouds]))


def _uncovered(points: Floats, views: Sequence[PosedView]) -> Mask:
    """Of `points` (n, 3) on the face, by the `views` from in front."""
    views = [view for view in views if view.camera.rotation[2, 2] < -0.7] or views[:1]
    return np.max([v.matte.covered(v.camera.project(points), 1) for v in views], axis=0) < 0.5


def _facts(method: Method, pupils: Floats, report: dict[str, Any]) -> dict[str, Any]:
    ipd_mm = round(float(np.linalg.norm(np.subtract(*pupils))) * 1000, 2)
    return {"method": method, "ipd_mm": ipd_mm, "face": report}


def _facing(faces: Sequence[Face], pose: Pose) -> Floats:
    """(faces, 3) unit directions from the head to each camera, in the rig's frame."""
    centres = np.array([face.crop.camera.centre for face in faces])
    return unit(pose.to_rig(centres) - load_anatomy().eye_level)
