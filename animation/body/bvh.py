"""Reading BVH motion capture."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from animation.speech.sound import LONGEST_S
from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.limits import MB
from boothkit.text import read_text

MAX_BYTES = 200 * MB
MAX_JOINTS = 1000
MAX_DEPTH = 100

_CHANNEL = re.compile(r"([xyz])(position|rotation)")
_TOKEN = re.compile(r"[{}]|[^\s{}]+")
_HEADING = re.compile(r"frames\s*:?\s*(\S+)\s+frame\s*time\s*:?\s*(\S+)", re.IGNORECASE)
_LARGEST = 1e9  # no length or angle is near it, and its square still fits a float


@dataclass(eq=False)
class Joint:
    name: str
    parent: "Joint | None"
    offset: Floats = field(default_factory=lambda: np.zeros(3))  # (3,) from its parent, at rest
    channels: dict[str, int] = field(default_factory=dict)  # such as "zrotation": its column
    children: list["Joint"] = field(default_factory=list, repr=False)

    @property
    def lineage(self) -> list["Joint"]:
        """From the root down to this joint."""
        return [*self.parent.lineage, self] if self.parent else [self]

    @property
    def rest(self) -> Floats:
        """(3,) its place when nothing is turned."""
        return np.sum([joint.offset for joint in self.lineage], axis=0)


@dataclass(frozen=True, eq=False)
class Poses:
    """Some frames of a capture, in the world."""

    turns: dict[Joint, Rotation]  # (frames,)
    places: dict[Joint, Floats]  # (frames, 3)

    def span(self, start: Joint, end: Joint) -> Floats:
        """(frames, 3)"""
        return self.places[end] - self.places[start]

    def distance(self, start: Joint, end: Joint) -> float:
        """On average."""
        return float(np.linalg.norm(self.span(start, end), axis=1).mean())

    def between(self, one: Joint, other: Joint) -> Floats:
        """(frames, 3)"""
        return (self.places[one] + self.places[other]) / 2


@dataclass(frozen=True, eq=False)
class Capture:
    """Lengths and axes are the file's own."""

    label: str
    joints: tuple[Joint, ...]  # parents come first
    frame_s: float
    values: Floats  # (frames, channels)

    def frames(self, which: slice) -> "Capture":
        return replace(self, values=self.values[which], frame_s=self.frame_s * (which.step or 1))

    def zero_pose(self) -> Poses:
        """One frame in which nothing is turned. It need not look like a person."""
        first = self.frames(slice(1))
        values = first.values.copy()
        values[:, self.rotation_columns] = 0
        return replace(first, values=values).poses()

    @property
    def rotation_columns(self) -> list[int]:
        channels = (item for joint in self.joints for item in joint.channels.items())
        return [column for name, column in channels if name.endswith("rotation")]

    def poses(self) -> Poses:
        frames, poses = len(self.values), Poses({}, {})
        for joint in self.joints:
            turn, place = Rotation.identity(frames), np.tile(joint.offset, (frames, 1))
            moves = [column for name, column in joint.channels.items() if "position" in name]
            # Positions replace the offset, but some exporters fill unused ones with zeros.
            is_placed = not joint.parent or self.values[:, moves].any()
            for channel, column in joint.channels.items():
                axis = "xyz".index(channel[0])
                if channel.endswith("rotation"):
                    angles = np.outer(self.values[:, column], np.eye(3)[axis])
                    turn = turn * Rotation.from_rotvec(angles, degrees=True)
                elif is_placed:
                    place[:, axis] = self.values[:, column]
            if joint.parent:
                carrier, origin = poses.turns[joint.parent], poses.places[joint.parent]
                turn, place = carrier * turn, origin + carrier.apply(place)
            poses.turns[joint], poses.places[joint] = turn, place
        return poses


def read_bvh(path: Path) -> Capture:
    parser = _Parser(str(path), read_text(path, MAX_BYTES).split("\n"))
    joints = parser.hierarchy()
    frame_s, values = parser.motion(sum(len(joint.channels) for joint in joints))
    return Capture(str(path), joints, frame_s, values)


class _Parser:
    def __init__(self, label: str, lines: list[str]) -> None:
        self._label, self._line = label, 1
        numbered = ((number, line.strip()) for number, line in enumerate(lines, 1))
        self._lines = ((n, line) for n, line in numbered if line and not line.startswith("#"))
        self._tokens: list[str] = []

    def hierarchy(self) -> tuple[Joint, ...]:
        self._expect("HIERARCHY")
        self._expect("ROOT")
        joints = [self._open(None)]
        joint: Joint | None = joints[0]
        columns = 0
        while joint:
            match (keyword := self._next()).upper():
                case "JOINT" | "END":
                    joints.append(joint := self._open(joint))
                    if len(joints) > MAX_JOINTS or len(joint.lineage) > MAX_DEPTH:
                        raise self._error(
                            f"there are over {MAX_JOINTS} joints, or over {MAX_DEPTH} in a chain",
                            "Export the body's skeleton alone.",
                        )
                case "}":
                    joint = joint.parent
                case "OFFSET":
                    joint.offset = np.array([self._number(self._next()) for _ in range(3)])
                case "CHANNELS":
                    for _ in range(int(self._number(self._next()))):
                        name = self._next().lower()
                        if not _CHANNEL.fullmatch(name) or name in joint.channels:
                            raise self._error(f"{name[:40]!r} cannot be a channel of {joint.name}")
                        joint.channels[name], columns = columns, columns + 1
                case _:
                    raise self._error(f"{keyword[:40]!r} has no place in a joint")
        return tuple(joints)

    def motion(self, columns: int) -> tuple[float, Floats]:
        self._expect("MOTION")
        heading = " ".join(self._tokens)
        while not (match := _HEADING.fullmatch(heading.strip())):
            if len(heading) > 100:
                raise self._error("'Frames:' and 'Frame Time:' should follow MOTION")
            heading += " " + self._next_line()
        frames, frame_s = map(self._number, match.groups())
        if frames < 1 or frame_s < 1e-4 or frames * frame_s > LONGEST_S:
            raise self._error(
                f"{frames:g} frames of {frame_s:g} s cannot be played",
                f"Give a motion of up to {LONGEST_S // 60} minutes, timed in seconds.",
            )
        rows = []
        for number, line in self._lines:
            self._line = number
            if len(texts := line.split()) != columns:
                raise self._error(f"the frame has {len(texts)} values for {columns} channels")
            rows.append(np.array([self._number(text) for text in texts]))
        if len(rows) != frames:
            raise self._error(
                f"there are {len(rows)} frames, not {frames:g}",
                "If the file is whole, correct its 'Frames:' line.",
            )
        return frame_s, np.array(rows)

    def _open(self, parent: Joint | None) -> Joint:
        words = []
        while (token := self._next()) != "{":
            if token.upper() in ("OFFSET", "}"):
                raise self._error("a { is missing")
            words.append(token)
        joint = Joint(" ".join(words), parent)
        if parent:
            parent.children.append(joint)
        return joint

    def _expect(self, keyword: str) -> None:
        if (token := self._next()).upper() != keyword:
            raise self._error(f"found {token[:40]!r} where {keyword} should be")

    def _next(self) -> str:
        if not self._tokens:
            self._tokens = _TOKEN.findall(self._next_line())
        return self._tokens.pop(0)

    def _next_line(self) -> str:
        self._line, line = next(self._lines, (self._line, ""))
        if not line:
            raise self._error("the file ends too soon")
        return line

    def _number(self, text: str) -> float:
        try:  # exporters in some locales write decimal commas; none groups its thousands
            number = float(text.replace(",", "."))
        except ValueError:
            number = np.nan
        if not abs(number) < _LARGEST:
            raise self._error(f"{text[:40]!r} is not a number that can be used")
        return number

    def _error(self, cause: str, remedy: str = "Export it again as BVH.") -> InputError:
        return InputError(f"{self._label}, line {self._line}: {cause}.", remedy)
