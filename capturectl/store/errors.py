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


class CatalogueError(BoothError):
    """The database is lost or damaged. The take folders hold all that is needed to rebuild it."""

    @classmethod
    def at(cls, path: Path, fault: str) -> "CatalogueError":
        return cls(
            f"The catalogue {path} {fault}.",
            "Run `capturectl check --repair`, which rebuilds it from the take folders.",
        )


class DamagedError(BoothError):
    """A stored file is not the one that was written."""

    @classmethod
    def of(cls, take_id: str, name: str, fault: str) -> "DamagedError":
        return cls(
            f"The file {name} of take {take_id} {fault}.",
            "Check the disk, then run `capturectl check --repair` or restore a backup.",
        )


class UnreadableError(DamagedError):
    """The file may be whole, and the next attempt to read it may succeed."""
