"""What a browser may ask of the room."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Base64Bytes, BaseModel, Field, TypeAdapter, ValidationError

from animation.speech.sound import FULL_SCALE, Sound
from boothkit.errors import InputError

LONGEST_SPEECH = 500  # characters
MOST_BYTES = 32_768

_Bounded = Annotated[float, Field(ge=-100, le=100)]


class Tracked(BaseModel):
    """A headset or a controller, in the room's frame."""

    position: tuple[_Bounded, _Bounded, _Bounded]
    quaternion: tuple[_Bounded, _Bounded, _Bounded, _Bounded]
    grasp: float = Field(default=0, ge=0, le=1)


class Wear(BaseModel):
    type: Literal["wear"]
    guest: str | None


class Station(BaseModel):
    type: Literal["station"]
    name: str


class Track(BaseModel):
    type: Literal["track"]
    port: int | None


class Say(BaseModel):
    type: Literal["say"]
    text: str = Field(max_length=LONGEST_SPEECH)
    voice: str | None = None
    emotion: str | None = None
    gesture: str | None = None


class Move(BaseModel):
    type: Literal["move"]
    head: Tracked
    left: Tracked | None = None
    right: Tracked | None = None


class Hear(BaseModel):
    type: Literal["hear"]
    rate: int
    samples: Base64Bytes  # 16-bit, little-endian

    @property
    def sound(self) -> Sound:
        pcm = np.frombuffer(self.samples, "<i2", len(self.samples) // 2)
        return Sound(pcm / FULL_SCALE, self.rate)


Request = Wear | Station | Track | Say | Move | Hear
_REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="type")])


def parse_request(text: str) -> Request:
    try:
        return _REQUEST.validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "the message"
        raise InputError(f"The room cannot use {where}.", f"{fault['msg'][:200]}.") from None
