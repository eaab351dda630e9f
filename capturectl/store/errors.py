"""The store's errors that callers act on."""

from pathlib import Path

from boothkit.errors import BoothError, InputError


class DiskFullError(BoothError):
    @classmethod
    def at(cls, folder: Path) -> "DiskFullError":
        return cls(
            f"The disk that holds {folder} is full.",
            "Free some space, or shorten the retention. Nothing that was stored is lost.",
        )


class UnknownTakeError(InputError):
    @classmethod
    def of(cls, take_id: str) -> "UnknownTakeError":
        return cls(f"There is no take {take_id[:80]!r}.", "`capturectl list` shows the ids.")


class StateError(InputError):
    """The take exists, but is in no state for this."""
