"""Reading BVH motion capture."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from animation.speech.sound import LONGEST_S
from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.files import read_text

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

    @property
    def rest(self) -> Floats:
        """(3,) its place when nothing is turned."""
        joint, place = self.parent, self.offset
        while joint:
            place, joint = place + joint.offset, joint.parent
        return place


@dataclass(frozen=True, eq=False)
class Capture:
    """Lengths and axes are the file's own."""

    label: str
    joints: tuple[Joint, ...]  # parents come first
    frame_s: float
    values: Floats  # (frames, channels)

    def world(self) -> dict[Joint, tuple[Rotation, Floats]]:
        """Each joint's turn (frames,) and place (frames, 3)."""
        frames = len(self.values)
        placed: dict[Joint, tuple[Rotation, Floats]] = {}
        for joint in self.joints:
            turn, place = Rotation.identity(frames), np.tile(joint.offset, (frames, 1))
            for channel, column in joint.channels.items():
                axis = "xyz".index(channel[0])
                if channel.endswith("position"):
                    place[:, axis] = self.values[:, column]
                else:
                    angles = np.outer(self.values[:, column], np.eye(3)[axis])
                    turn = turn * Rotation.from_rotvec(angles, degrees=True)
            if joint.parent:
                carrier, origin = placed[joint.parent]
                turn, place = carrier * turn, origin + carrier.apply(place)
            placed[joint] = turn, place
        return placed


def read_bvh(path: Path) -> Capture:
    parser = _Parser(str(path), read_text(path).rstrip("\x1a\0").split("\n"))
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
            rows.append([self._number(text) for text in texts])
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
        return Joint(" ".join(words), parent)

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
