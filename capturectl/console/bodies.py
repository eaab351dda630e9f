"""What the pages may send, and how they are told when it is wrong."""

from typing import Literal, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from boothkit.errors import BoothError, InputError
from capturectl.store import StateError, UnknownTakeError
from capturectl.web.notices import refusal

_STATUSES = ((UnknownTakeError, 404), (StateError, 409), (InputError, 400), (BoothError, 409))


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Naming(Body):
    """What is left out stays as it is."""

    name: str | None = None
    group: str | None = None


class NextGuest(Naming):
    height_m: float | None = None
    choices: dict[str, str] = {}


class CallBack(Body):
    guest: str | None


class Answer(Body):
    answer: Literal["agree", "misted", "refuse"]
    language: str = Field(max_length=16)
    by: Literal["guest", "operator"]


class Party(Body):
    names: list[str]
    group: str = ""


class Sending(Body):
    station: str
    guest: str | None


class Shot(Body):
    """Of the next guest, unless it is a retake of another."""

    retake: str | None = None
    countdown_s: float | None = Field(default=None, ge=0, le=60)


class Adjustment(Body):
    """What is left out stays as it is, and null goes back to the measured value."""

    height_m: float | None = None
    build: float | None = None
    choices: dict[str, str] = {}


class Speech(Body):
    text: str = Field(min_length=1, max_length=2000)


class BoardSize(Body):
    board: str = "9x6"
    square_mm: float = 38


class GalleryPage(Body):
    search: str = ""
    before: str | None = None
    limit: int = Field(default=24, ge=1, le=100)


_B = TypeVar("_B", bound=Body)


async def from_json(request: web.Request, kind: type[_B]) -> _B:
    return kind.model_validate_json(await request.read() or b"{}")


def from_query(request: web.Request, kind: type[_B]) -> _B:
    return kind.model_validate(dict(request.query), strict=False)


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ValidationError as error:
        problem = error.errors()[0]
        what = ".".join(map(str, problem["loc"])) or "request"
        return refusal(request, 400, f"The {what} is not valid.", f"{problem['msg']}.")
    except BoothError as error:
        status = next(status for kind, status in _STATUSES if isinstance(error, kind))
        return refusal(request, status, error.cause, error.remedy)
    except web.HTTPNotFound:
        return refusal(request, 404, "There is nothing here.", "It may have been forgotten.")
