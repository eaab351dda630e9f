"""From the sensor's shots and the cameras' evidence to a body in its own clothes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boothkit.arrays import Floats
from boothkit.photos import Photo
from fitting.geometry.pose import Pose
from fitting.parts.clothes.block import ARMPIT, BACK, FRONT, NECK_COLUMNS
from fitting.parts.clothes.drape import Drape, drape
from fitting.parts.clothes.garment import in_stance, make_garment
from fitting.parts.clothes.photograph import Sight
from fitting.parts.clothes.shot import Shot, with_neck_raised
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.body.body import Body
from fitting.sources.booth.registration import matching_gains
from fitting.sources.booth.sitting import Draft
from fitting.sources.likeness import Dressed
from fitting.vision import landmarks as marks
from fitting.vision.balance import balanced
from fitting.vision.view import Picture

_CHEST = slice(ARMPIT + 20)  # the body's stations that a portrait may show
_NECK_RISE_M = (-0.09, 0.04)
_PLATE_REDUCTION = 4


@dataclass(frozen=True, eq=False)
class Take:
    """A shot with its colour frame, as the sensor balanced it."""

    shot: Shot
    frame: Picture
    head: Pose  # from the head's frame to the floor frame


def dress_in_own(body: Body, draft: Draft, takes: Sequence[Take], plate: Photo | None) -> Dressed:
    """`takes` are the front, and then the back if it was seen."""
    front, evidence = takes[FRONT], draft.evidence
    head = front.head.to_booth(draft.points)
    face, rise_m = landmark_sites() @ head, _neck_rise_m(front.shot, head)
    shots = [replace(take.shot, neck_rise_m=rise_m) for take in takes]
    drapes = [drape(shots[FRONT])]
    drapes += [drape(shot, drapes[FRONT].skirt) for shot in shots[BACK:]]

    portraits = [
        replace(p, camera=front.head.camera_in_booth(p.camera)) for p in evidence.overviews
    ]
    chest = drapes[FRONT].posed["body"][FRONT, :, _CHEST, :NECK_COLUMNS].reshape(-1, 3)
    gains = matching_gains(front.frame, portraits, np.vstack([face, chest]))
    wall = balanced(plate.decode(_PLATE_REDUCTION), gains) if plate else None

    def sight(take: Take, shot: Shot, draped: Drape) -> Sight:
        def covered(places: Floats) -> Floats:
            return evidence.covered(take.head.to_rig(places), behind=shot.side == BACK)

        frame = replace(take.frame, pixels=balanced(take.frame.pixels, gains))
        return Sight(shot, draped, frame, wall, portraits if shot.side == FRONT else (), covered)

    seen, *behind = map(sight, takes, shots, drapes)
    cheeks = sample(seen.frame.pixels, seen.frame.camera.project(face[marks.CHEEKS].reshape(-1, 3)))
    points = in_stance(with_neck_raised(body.points, rise_m), front.shot)
    garment = make_garment(seen, behind[0] if behind else None, points, np.median(cheeks, axis=0))
    return Dressed(replace(body, points=points), garment)


def _neck_rise_m(shot: Shot, head_points: Floats) -> float:
    """From the fitted body's own eyes up to the guest's, whose head is in the floor frame."""
    presumed = shot.motion("Neck").to_booth(shot.joint("LeftEye"))
    rise_m = head_points[load_anatomy().eye_joints, 1].mean() - presumed[1]
    return float(np.clip(rise_m, *_NECK_RISE_M))
