"""Which of a capture's joints are the avatar's bones, from its hierarchy and geometry.

Limbs are the two longest pairs of sibling chains with matching lengths. Within a chain, the three
joints that best fit human proportions are the limb's; names only tip the balance. Knees and toes
say which way is forward, and so which side is left.
"""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np

from animation.body.bvh import Capture, Joint, Poses
from boothkit.arrays import dot, unit
from boothkit.errors import InputError

SIDES = ("Left", "Right")
ARM, LEG = ("Arm", "ForeArm", "Hand"), ("UpLeg", "Leg", "Foot")
NEEDED = ("Hips", "Head", *(side + bone for side in SIDES for bone in (*ARM, *LEG)))
BONES = (
    *NEEDED,
    *("Spine", "Spine1", "Spine2", "Neck"),
    *(side + bone for side in SIDES for bone in ("Shoulder", "ToeBase")),
)
ASK_FOR_MAP = "Name the joints in a mapping file, and give it with --bvh-map."

Humanoid = dict[str, Joint]  # by the avatar's bone

_HINTS = {
    "ForeArm": re.compile(r"fore.?arm|elbow|low(er)?.?arm|radius", re.IGNORECASE),
    "Hand": re.compile(r"hand|wrist", re.IGNORECASE),
    "Leg": re.compile(r"knee|shin|calf|low(er)?.?leg|tibia|(left|right).?leg$", re.IGNORECASE),
    "Foot": re.compile(r"foot|ankle", re.IGNORECASE),
}
_NAMED_LEFT = re.compile(r"(?i:left|(^|[^a-z])l($|[^a-z]))|(^|[^A-Za-z])[lL][A-Z]|[a-z]L$")
_HINT_WORTH = 0.3  # as much as a proportion that is 35% out
_BEND_COST = 6.0  # for each share of a bone's length that is lost to bending within it
_DOUBTFUL_MARGIN = 0.1
_WORST_FIT = 2.0
_MOST_LINKS = 12  # of a chain; what lies beyond is fingers or a prop
# An adult's proportions, in lengths of the leg from hip to ankle.
_UPPER_ARM, _FOREARM, _SHOULDERS, _HIP_WIDTH = 0.34, 0.3, 0.42, 0.22

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Twins:
    """Two chains that leave one fork."""

    links: tuple[tuple[Joint, Joint], ...]  # from the fork's children outward
    length: float

    @property
    def fork(self) -> Joint:
        return self.links[0][0].lineage[-2]


def find_humanoid(capture: Capture, poses: Poses, given: Mapping[str, Joint]) -> Humanoid:
    """`given` overrules what is found. With every needed bone in it, nothing is sought."""
    limbs = dict(given)
    if any(bone not in given for bone in NEEDED[2:]):
        limbs = _Search(capture, poses).limbs() | limbs
    for side, bones in product(SIDES, (ARM, LEG)):
        for start, end in pairwise(side + bone for bone in bones):
            if not poses.distance(limbs[start], limbs[end]):
                raise InputError(f"{capture.label}: {start} has no length.", "Check OFFSET.")
    humanoid = _trunk(limbs, poses) | limbs
    if "Head" not in humanoid:
        raise InputError(f"{capture.label}: cannot tell which joint is the head.", ASK_FOR_MAP)
    return humanoid


def leg_length(humanoid: Humanoid, poses: Poses) -> float:
    links = (pair for side in SIDES for pair in pairwise(humanoid[side + bone] for bone in LEG))
    return sum(poses.distance(*link) for link in links) / 2


class _Search:
    def __init__(self, capture: Capture, poses: Poses) -> None:
        self._capture, self._poses = capture, poses
        self._lengths = {j: poses.distance(j.parent, j) if j.parent else 0 for j in capture.joints}
        places = np.array([poses.places[joint][0] for joint in capture.joints[1:]] or [[0, 0, 0]])
        # A marker left at the origin must not count toward the body's size.
        self._size = 2 * np.percentile(np.linalg.norm(places - np.median(places, 0), axis=1), 90)
        self._match = cache(self._longest_match)

    def limbs(self) -> Humanoid:
        leg_twins, arm_twins = self._legs_and_arms()
        legs = self._limb(leg_twins, LEG)
        thigh, shin, foot = (legs[bone][0] for bone in LEG)
        leg = self._poses.distance(thigh, shin) + self._poses.distance(shin, foot)
        arms = self._limb(arm_twins, ARM, leg)
        hips, shoulders = self._poses.span(*legs["UpLeg"]), self._poses.span(*arms["Arm"])
        if dot(hips, shoulders).mean() < 0:
            arms = {bone: (other, one) for bone, (one, other) in arms.items()}
        sides = SIDES if self._first_is_left(legs, arms, leg) else SIDES[::-1]
        return {
            side + bone: joint
            for bone, pair in (legs | arms).items()
            for side, joint in zip(sides, pair, strict=True)
        }

    def _legs_and_arms(self) -> tuple[_Twins, _Twins]:
        best: dict[Joint, _Twins] = {}  # by fork
        for twins in sorted(self._all_twins(), key=lambda twins: -twins.length):
            if not any(set(other.links[0]) & set(twins.fork.lineage) for other in best.values()):
                best.setdefault(twins.fork, twins)
        if len(best) < 2:
            raise InputError(
                f"{self._capture.label}: cannot find two arms and two legs.", ASK_FOR_MAP
            )

        def armness(twins: _Twins) -> tuple[int, float]:
            """Names, and failing them the way from the root, which is at the hips or below."""
            names = [one.name for one, _ in twins.links]
            said = {bone: any(map(hint.search, names)) for bone, hint in _HINTS.items()}
            way = sum(self._lengths[joint] for joint in twins.fork.lineage)
            return said["ForeArm"] + said["Hand"] - said["Leg"] - said["Foot"], way

        legs, arms = sorted(list(best.values())[:2], key=armness)
        return legs, arms

    def _all_twins(self) -> Iterator[_Twins]:
        for fork in self._capture.joints:
            for one, other in combinations([j for j in fork.children if j.children], 2):
                twins = self._match(one, other)
                if twins and len(self._stops(twins)) >= 3:
                    apart = max(self._poses.distance(*link) for link in twins.links)
                    if apart > 0.02 * self._size:  # or one is a control rig's copy of the other
                        yield twins

    def _longest_match(self, one: Joint, other: Joint) -> _Twins | None:
        shorter, longer = sorted((self._lengths[one], self._lengths[other]))
        if longer - shorter > 0.2 * longer + 0.01 * self._size:
            return None
        onward = [
            _Twins(twins.links, twins.length + self._lengths[pair[0]])
            for pair in product(one.children, other.children)
            if (twins := self._match(*pair))
        ]
        rest = max(onward, key=lambda twins: twins.length, default=_Twins((), 0))
        return _Twins(((one, other), *rest.links), rest.length)

    def _stops(self, twins: _Twins) -> list[list[tuple[Joint, Joint]]]:
        """The links, grouped where several joints are in one place."""
        stops = [[twins.links[0]]]
        for link in twins.links[1:]:
            if self._lengths[link[0]] > 1e-3 * self._size:
                stops.append([])
            stops[-1].append(link)
        return stops[:_MOST_LINKS]

    def _limb(
        self, twins: _Twins, bones: tuple[str, str, str], leg: float | None = None
    ) -> dict[str, tuple[Joint, Joint]]:
        """A pair of arms, if the `leg`'s length is given, and otherwise the legs."""
        stops = self._stops(twins)
        line = [([link for link in stop if link[0].channels] or stop)[-1] for stop in stops]
        along = np.cumsum([0, *(self._poses.distance(a, b) for (a, _), (b, _) in pairwise(line))])
        hinted = [
            next(
                (i for i, stop in enumerate(stops) if any(hint.search(j.name) for j, _ in stop)), 0
            )
            for hint in (_HINTS[bones[1]], _HINTS[bones[2]])
        ]

        def cost(top: int, middle: int, end: int) -> float:
            paths = np.diff(along[[top, middle, end]])
            chords = [
                self._poses.distance(line[a][0], line[b][0])
                for a, b in pairwise((top, middle, end))
            ]
            width = self._poses.distance(*line[top])
            if leg:
                ratios = [*(paths / [_UPPER_ARM, _FOREARM] / leg), width / _SHOULDERS / leg]
            else:
                reach = paths.sum()
                ratios = [paths[0] / paths[1], reach / along[-1] / 0.85, width / _HIP_WIDTH / reach]
            misfit = np.abs(np.log(np.maximum(ratios, 1e-3))) @ [1, 1, 0.5]
            hints = (middle == hinted[0]) + (end == hinted[1])
            skipped = [stops[at] for at in range(top + 1, end) if at != middle]
            # A twist joint carries nothing else, and a wrist or an ankle can turn.
            oddities = sum(0.5 + any(len(j.children) > 1 for j, _ in stop) for stop in skipped)
            oddities += not line[end][0].channels
            return (
                misfit + _BEND_COST * (1 - chords / paths).sum() - _HINT_WORTH * (hints - oddities)
            )

        ranked = sorted((cost(*picks), picks) for picks in combinations(range(len(stops)), 3))
        (best, picks), runner_up = ranked[0], ranked[1][0] if ranked[1:] else np.inf
        what = "shoulder, elbow and wrist" if leg else "hip, knee and ankle"
        if best > _WORST_FIT:
            chain = ", ".join(one.name for one, _ in line)
            raise InputError(
                f"{self._capture.label}: cannot tell the {what} among {chain}.", ASK_FOR_MAP
            )
        limb = {bone: line[pick] for bone, pick in zip(bones, picks, strict=True)}
        if runner_up - best < _DOUBTFUL_MARGIN:
            names = ", ".join(one.name for one, _ in limb.values())
            log.warning(
                "%s: guessing that the %s are %s. %s", self._capture.label, what, names, ASK_FOR_MAP
            )
        if leg:
            limb["Hand"] = stops[picks[2]][0]  # the others there are the roots of fingers
            if picks[0]:
                limb["Shoulder"] = line[picks[0] - 1]
        elif picks[2] + 1 < len(line):
            # The ball of the foot, past any heel.
            ankle, beyond = line[picks[2]][0], line[picks[2] + 1 :]
            far = 0.12 * (along[picks[2]] - along[picks[0]])
            limb["ToeBase"] = next(
                (link for link in beyond if self._poses.distance(ankle, link[0]) > far), beyond[0]
            )
        return limb

    def _first_is_left(
        self,
        legs: dict[str, tuple[Joint, Joint]],
        arms: dict[str, tuple[Joint, Joint]],
        leg: float,
    ) -> bool:
        poses = self._poses
        across = unit(poses.span(*legs["UpLeg"][::-1]))
        ahead = 0.0  # how far knees and toes lie forward, if the first side is the left
        for side in (0, 1):
            hip, knee, ankle = (legs[bone][side] for bone in LEG)
            thigh, shin = unit(poses.span(hip, knee)), unit(poses.span(knee, ankle))
            ahead += dot(np.cross(thigh, shin), across).mean() / 4
            if "ToeBase" in legs:
                toe = poses.span(ankle, legs["ToeBase"][side])
                ahead += dot(np.cross(toe, shin), across).mean() / leg
        pairs = (legs | arms).values()
        named = sum(
            bool(_NAMED_LEFT.search(one.name)) - bool(_NAMED_LEFT.search(other.name))
            for one, other in pairs
        )
        if abs(ahead) < 0.05:
            if not named:
                raise InputError(
                    f"{self._capture.label}: cannot tell left from right.", ASK_FOR_MAP
                )
            return named > 0
        if named * ahead < 0:
            log.warning(
                "%s: the joints called left are on the right, so it may play mirrored.",
                self._capture.label,
            )
        return ahead > 0


def _trunk(limbs: Humanoid, poses: Poses) -> Humanoid:
    hips, chest = (_fork(limbs[f"Left{bone}"], limbs[f"Right{bone}"]) for bone in ("UpLeg", "Arm"))
    trunk = {"Hips": hips}
    if spine := [joint for joint in chest.lineage if joint not in hips.lineage]:
        trunk |= {
            "Spine": spine[len(spine) // 6],
            "Spine1": spine[len(spine) // 2],
            "Spine2": chest,
        }
    sockets = poses.between(limbs["LeftUpLeg"], limbs["RightUpLeg"])
    shoulders = poses.between(limbs["LeftArm"], limbs["RightArm"])
    up = unit(shoulders - sockets)
    taken = {joint for limb in limbs.values() for joint in limb.lineage}
    taken -= set(limbs["Head"].lineage if "Head" in limbs else ()) - set(chest.lineage)
    branches = [
        child for joint in spine or [hips] for child in joint.children if child not in taken
    ]
    heights = {
        joint: dot(poses.places[joint] - shoulders, up).mean()
        for joint in poses.places
        if not set(branches).isdisjoint(joint.lineage)
    }
    top = max(reversed(heights), key=lambda joint: heights[joint], default=None)
    if top and heights[top] > 0:
        neck = [joint for joint in top.lineage if joint in heights]
        trunk["Head"] = head = _head_of(neck, poses)
        if head is not neck[0]:
            trunk["Neck"] = head.lineage[-2]
    return trunk


def _fork(one: Joint, other: Joint) -> Joint:
    return [a for a, b in zip(one.lineage, other.lineage, strict=False) if a is b][-1]


def _head_of(neck: list[Joint], poses: Poses) -> Joint:
    """The joint of that name, or the one that carries a face, or else the last that turns."""
    named = [joint for joint in neck if "head" in joint.name.lower()]
    forks = [joint for joint in neck if len(joint.children) > 1]
    turning = [
        joint
        for parent, joint in pairwise(neck)
        if (poses.turns[parent].inv() * poses.turns[joint]).magnitude().std() > 1e-4
    ]
    jointed = [joint for joint in neck if joint.channels]
    return (named[:1] or forks[:1] or turning or jointed or neck)[-1]
