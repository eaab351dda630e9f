"""The messages between a booth and its hosts, as docs/protocol.md specifies them."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from types import UnionType
from typing import Any, ClassVar, get_args, get_origin

import msgpack
from zlib_ng.zlib_ng import crc32

from boothkit.errors import InputError

VERSION = 1
HEARTBEAT_TOPIC = b"heartbeat"
REMOVAL_TOPIC = b"removal"
HEARTBEAT_INTERVAL_S = 1.0
MAX_REQUEST_BYTES = 8192
MAX_MESSAGE_BYTES = 128 * 2**20
MAX_LABEL_LENGTH = 64
MAX_GROUPS = 24  # this many of the longest labels still fit in a request
STATIONS, VARIANTS = "stations", "variants"  # features, as `welcome` lists them
VARIANT_ERROR = "variant_error"  # the key in an avatar's metadata, if it is not what was asked for
RIGS, DETAILS = ("vrm", "mixamo"), ("high", "low")

_ID = re.compile(r"[0-9a-z][0-9a-z-]{0,63}")
_HEADER_BYTES = 8192
_BIN32 = b"\xc6"
_MAX_INTEGER = 2**53 - 1  # the largest that every language holds exactly


class WireError(ValueError):
    """Bytes that are not a message. `code` is what an `error` reply says of them."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code


@dataclass(frozen=True)
class Variant:
    """What a host would have its avatars be. Each default leaves them as the booth made them."""

    rig: str = "vrm"
    detail: str = "high"
    dense_morphs: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("rig", RIGS), ("detail", DETAILS), ("dense_morphs", (False, True))):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"A variant cannot have {name} {getattr(self, name)!r}.",
                    f"Choose {' or '.join(map(str, choices))}.",
                )

    @property
    def changes(self) -> dict[str, Any]:
        """The choices that are not the default."""
        return {
            f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default
        }

    def __bool__(self) -> bool:
        return bool(self.changes)


@dataclass(frozen=True)
class Message:
    TYPE: ClassVar[str]


@dataclass(frozen=True)
class Hello(Message):
    """Which booth is this, and after which event should a new host begin?"""

    TYPE = "hello"
    last: int = _MAX_INTEGER
    groups: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Next(Message):
    """The first event after this one, please."""

    TYPE = "next"
    after: int
    groups: list[str] = field(default_factory=list)
    variant: Variant | None = None


@dataclass(frozen=True)
class Get(Message):
    TYPE = "get"
    id: str
    variant: Variant | None = None


@dataclass(frozen=True)
class GetPreview(Message):
    TYPE = "get_preview"
    id: str


@dataclass(frozen=True)
class CheckIn(Message):
    """This station has handled the log up to `after`, and has `id`. Who is sent to it?"""

    TYPE = "check_in"
    station: str
    after: int
    id: str | None = None


@dataclass(frozen=True)
class Avatar(Message):
    """A guest's avatar. It replaces any earlier one with the same id."""

    TYPE = "avatar"
    booth: str
    seq: int
    id: str
    revision: int
    name: str
    group: str
    metadata: dict[str, Any]  # the content of avatar.json
    crc32: int  # of the GLB
    view: memoryview = field(repr=False)  # the GLB, where it arrived

    @cached_property
    def glb(self) -> bytes:
        """A copy of `view`, made on first use."""
        return bytes(self.view)

    def __reduce__(self) -> tuple[Any, ...]:
        return decode, (encode(self), (Avatar,))  # a memoryview cannot be pickled


@dataclass(frozen=True)
class Removal(Message):
    """Drop this avatar and erase every copy, if there is one."""

    TYPE = "removal"
    booth: str
    seq: int
    id: str


@dataclass(frozen=True)
class Assignment(Message):
    """The guest whom the operator has sent to a station. With no `id`, nobody."""

    TYPE = "assignment"
    booth: str
    station: str
    id: str | None = None
    seq: int = 0  # of the guest's avatar
    name: str = ""
    eye_height_m: float | None = None
    ipd_mm: float | None = None


@dataclass(frozen=True)
class Heartbeat(Message):
    """`head` is the newest event. As a reply: there is nothing more for you up to it."""

    TYPE = "heartbeat"
    booth: str
    head: int


@dataclass(frozen=True)
class Welcome(Message):
    TYPE = "welcome"
    booth: str
    after: int
    features: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Preview(Message):
    TYPE = "preview"
    id: str
    png: bytes = field(repr=False)


@dataclass(frozen=True)
class Refusal(Message):
    TYPE = "error"
    code: str
    reason: str


REQUESTS = (Hello, Next, Get, GetPreview, CheckIn)
REPLIES = (Avatar, Removal, Heartbeat, Welcome, Preview, Assignment, Refusal)


def _plain_type(annotation: Any) -> Any:
    """`list` for `list[str]`, and `str` for `str | None`."""
    origin = get_origin(annotation)
    return get_args(annotation)[0] if origin is UnionType else origin or annotation


# For each kind of message, its fields: the key on the wire, the name here, and the type.
_LAYOUTS: dict[type[Message], list[tuple[str, str, Any]]] = {
    kind: [
        ("glb" if spec.name == "view" else spec.name, spec.name, _plain_type(spec.type))
        for spec in fields(kind)
    ]
    for kind in REQUESTS + REPLIES
}


def checksum(data: bytes | memoryview) -> int:
    return crc32(data)


def is_id(text: str) -> bool:
    """Whether this is an id, and so is safe as a file name."""
    return _ID.fullmatch(text) is not None


def clean_label(text: str, what: str) -> str:
    """A guest's name or group in the one spelling that is stored and compared."""
    label = " ".join(unicodedata.normalize("NFC", text).split())
    if len(label) > MAX_LABEL_LENGTH:
        raise InputError(
            f"The {what} has {len(label)} characters.", f"Use at most {MAX_LABEL_LENGTH}."
        )
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in label):
        raise InputError(f"The {what} {label!r} has unprintable characters.", "Type it again.")
    return label


def avatar_topic(group: str) -> bytes:
    # Subscriptions match by prefix: the newline keeps "red" from matching "reds".
    return f"avatar:{group}\n".encode()


def encode(message: Message) -> bytes:
    values = {key: getattr(message, name) for key, name, _ in _LAYOUTS[type(message)]}
    return msgpack.packb({"version": VERSION, "type": message.TYPE, **values}, default=asdict)


def decode(data: bytes | memoryview, expected: tuple[type[Message], ...]) -> Message:
    """One of the expected messages, checked in full, or WireError. Unknown keys are ignored."""
    try:
        content = _unpack_in_place(memoryview(data)) or msgpack.unpackb(data)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise WireError("malformed", "The message is not msgpack with string keys.") from None
    if not isinstance(content, dict):
        raise WireError("malformed", "The message is not a map.")
    if _checked("version", content.get("version"), int) != VERSION:
        raise WireError("version", f"Version {content['version']} met version {VERSION}.")
    kind = next((kind for kind in expected if content.get("type") == kind.TYPE), None)
    if kind is None:
        names = ", ".join(kind.TYPE for kind in expected)
        raise WireError("unknown_type", f"The type is not one of {names}.")
    values = {
        name: _checked(key, content[key], value_type)
        for key, name, value_type in _LAYOUTS[kind]
        if content.get(key) is not None
    }
    try:
        message = kind(**values)
    except TypeError:
        names = ", ".join(key for key, _, _ in _LAYOUTS[kind])
        raise WireError("malformed", f"A field is missing: {kind.TYPE} has {names}.") from None
    if isinstance(message, Avatar) and checksum(message.view) != message.crc32:
        raise WireError("malformed", f"Avatar {message.id} does not match its checksum.")
    return message


def _unpack_in_place(data: memoryview) -> dict[str, Any] | None:
    """A map that ends in a large `glb`, without msgpack's copy of it. None for anything else.

    That copy would be a quarter of the time that a host's own thread spends on an avatar.
    """
    if len(data) <= _HEADER_BYTES:
        return None
    header = msgpack.Unpacker(max_buffer_size=_HEADER_BYTES)
    header.feed(data[:_HEADER_BYTES])
    try:
        content = {header.unpack(): header.unpack() for _ in range(header.read_map_header() - 1)}
        last_key = header.unpack()
    except (ValueError, TypeError, msgpack.UnpackException):
        return None
    prefix, glb = data[header.tell() :][:5], data[header.tell() + 5 :]
    if last_key != "glb" or prefix != _BIN32 + len(glb).to_bytes(4):
        return None
    return content | {"glb": glb.toreadonly()}


def _checked(name: str, value: Any, kind: Any) -> Any:
    # JavaScript and Lua encoders write large whole numbers as floats.
    if kind is int and type(value) is float and value.is_integer():
        value = int(value)
    elif kind is float and type(value) is int:
        value = float(value)
    elif kind is memoryview and type(value) is bytes:
        value = memoryview(value)
    elif kind is Variant and type(value) is dict:
        with suppress(InputError):
            given = (spec.name for spec in fields(Variant) if value.get(spec.name) is not None)
            value = Variant(**{key: value[key] for key in given})
    valid = type(value) is kind
    if valid and kind is int:
        valid = 0 <= value <= _MAX_INTEGER
    elif valid and kind is float:
        valid = math.isfinite(value)
    elif valid and kind is list:
        valid = len(value) <= MAX_GROUPS and all(type(item) is str for item in value)
    elif valid and name in ("id", "booth"):
        valid = is_id(value)
    if not valid:
        raise WireError("malformed", f"The field {name} is not valid.")
    return value
