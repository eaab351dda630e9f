"""Splicing gestures into one motion, over a body that is never quite still."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from scipy.spatial.transform import Rotation

from animation.body.arm import REST, arm_row, arm_turns, mirrored
from animation.body.gestures import SIDES, TRAVEL_S, Cue, Pose
from animation.body.physique import Physique
from animation.clip import Motion
from animation.curves import BODY_RATE, blurred, through, wander
from boothkit.arrays import Floats

_LINGER_S = 0.6  # an arm that would rest for less goes straight on to its next gesture
_SOFTEN_S = 0.025
_BREATH_S = 4.0
_SWAY_M = np.array([0.011, 0, 0.006])
_HEAD_DRIFT_DEG, _SPINE_DRIFT_DEG = np.array([1.8, 2.6, 1.6]), np.array([0.5, 1.6, 0.5])
_SPINE = {"Spine": 0.4, "Spine1": 0.35, "Spine2": 0.25}
_NECK = {"Neck": 0.4, "Head": 0.6}
_HIPS_SHARE = 0.5  # of a bend forward
_HEAD_FOLLOWS = 0.35  # how much of a glance the head takes
_EYES_RANGE_DEG = np.array([9, 18])  # down or up, and aside


class Choreographer:
    def __init__(self, physique: Physique) -> None:
        self._physique = physique
        self._rows: dict[int, Floats] = {}

    def motion(
        self, times: Floats, cues: Sequence[Cue], gaze_deg: Floats, rng: np.random.Generator
    ) -> Motion:
        """`cues` are in order of their peaks. `gaze_deg` (frames, 2) is down, and to the left."""
        head, spine = np.split(_trunk_degrees(times, cues), 2, axis=1)
        breaths = max(1, round(times[-1] / _BREATH_S))
        breath = np.sin(2 * np.pi * breaths * times / times[-1])
        drift = wander(times, 7, rng, 3) * _HEAD_DRIFT_DEG
        drift[:, :2] += _HEAD_FOLLOWS * blurred(gaze_deg, 0.2, BODY_RATE)
        sway = wander(times, 9, rng, 3) * _SPINE_DRIFT_DEG + np.outer(breath, [-0.5, 0, 0])
        bow = spine * [_HIPS_SHARE, 0, 0]
        turns, shift = self._stance(bow[:, 0], wander(times, 8, rng, 3) * _SWAY_M)
        turns |= {bone: _turn(share * (spine - bow + sway)) for bone, share in _SPINE.items()}
        turns |= {bone: _turn(share * (head + drift - sway)) for bone, share in _NECK.items()}

        # The eyes hold their mark while the head nods, but go with it when it turns away.
        held = np.clip(head[:, :2], -8, 8) * 0.7 + drift[:, :2]
        eyes = np.clip(gaze_deg - held, -_EYES_RANGE_DEG, _EYES_RANGE_DEG)
        turns["LeftEye"] = turns["RightEye"] = _turn(np.pad(eyes, ((0, 0), (0, 1))))

        for side in SIDES:
            arm = arm_turns(self._physique, self._arm(times, [c for c in cues if side in c.parts]))
            for bone, turn in arm.items():
                turns[side.title() + bone] = turn if side == "left" else mirrored(turn)
        return Motion(times, turns, shift)

    def _arm(self, times: Floats, cues: list[Cue]) -> Floats:
        keys: list[tuple[float, Pose]] = []
        resting = True
        for cue, following in zip_longest(cues, cues[1:]):
            if resting:
                keys.append((cue.start_s, REST))
            resting = following is None or following.start_s - cue.end_s > _LINGER_S
            if resting:
                keys += [*cue.keys(cue.release_s), (cue.end_s, REST)]
            else:
                latest_s = following.peak_s - following.movement.lead_s - TRAVEL_S
                keys += cue.keys(min(cue.release_s, latest_s))
        key_times, poses = zip(*keys or [(0, REST)], strict=True)
        rows = through(times, np.array(key_times), np.array([self._row(pose) for pose in poses]))
        return blurred(rows, _SOFTEN_S, BODY_RATE)

    def _row(self, pose: Pose) -> Floats:
        if id(pose) not in self._rows:  # the library's poses last as long as the process
            self._rows[id(pose)] = arm_row(self._physique, pose)
        return self._rows[id(pose)]

    def _stance(self, bow_deg: Floats, sway_m: Floats) -> tuple[dict[str, Rotation], Floats]:
        """The hips tip and sway over straight legs, and the feet stay where they are."""
        centre, hip, ankle = map(self._physique.bones.joint, ("Hips", "LeftUpLeg", "LeftFoot"))
        leg, socket = (hip - ankle) * [0, 1, 1], (hip - centre) * [0, 1, 1]
        back = np.radians(bow_deg) * 0.25  # to stay balanced
        lean = Rotation.from_rotvec(
            np.cross([0, 1, 0], sway_m) / leg[1] - np.outer(back, [1, 0, 0])
        )
        hips = _turn(np.outer(bow_deg, [1, 0, 0]))
        turns = {"Hips": hips}
        for side in ("Left", "Right"):
            turns |= {f"{side}UpLeg": hips.inv() * lean, f"{side}Foot": lean.inv()}
        return turns, lean.apply(leg) - leg + socket - hips.apply(socket)


def _trunk_degrees(times: Floats, cues: Sequence[Cue]) -> Floats:
    """(frames, 6) the head's and then the spine's: down, turned left, tilted left."""
    degrees = np.zeros((len(times), 6))
    for cue in cues:
        keys = [(cue.start_s, {}), *cue.keys(cue.release_s), (cue.end_s, {})]
        rows = np.array([[*p.get("head", (0, 0, 0)), *p.get("spine", (0, 0, 0))] for _, p in keys])
        out = -1 if cue.hand == "right" else 1
        near = slice(*np.searchsorted(times, [cue.start_s, cue.end_s]))
        curve = through(times[near], np.array([time_s for time_s, _ in keys]), rows)
        degrees[near] += curve * np.tile([1, out, out], 2)
    return blurred(degrees, _SOFTEN_S, BODY_RATE)


def _turn(degrees: Floats) -> Rotation:
    """From (frames, 3) down, turned left and tilted left."""
    return Rotation.from_euler("YXZ", degrees[:, [1, 0, 2]] * [1, 1, -1], degrees=True)
