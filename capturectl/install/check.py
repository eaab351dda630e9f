"""One line of `capturectl doctor`."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

from boothkit.errors import BoothError


@dataclass(frozen=True)
class Check:
    name: str
    state: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str = ""
    figures: dict[str, Any] = field(default_factory=dict)  # what was measured; None is unknown

    @classmethod
    def failure(cls, name: str, error: BoothError) -> Self:
        return cls(name, "failed", error.cause, error.remedy)
