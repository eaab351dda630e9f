"""The booth's memory: guests, their takes and files, and the ordered log that hosts follow."""

from capturectl.store.errors import (
    CatalogueError,
    DamagedError,
    DiskFullError,
    StateError,
    UnknownTakeError,
)
from capturectl.store.records import (
    Answer,
    Consent,
    Guest,
    Job,
    Retention,
    Share,
    Sitter,
    State,
    Summary,
    Take,
    Turnaround,
)
from capturectl.store.store import Store

__all__ = [
    "Answer",
    "CatalogueError",
    "Consent",
    "DamagedError",
    "DiskFullError",
    "Guest",
    "Job",
    "Retention",
    "Share",
    "Sitter",
    "State",
    "StateError",
    "Store",
    "Summary",
    "Take",
    "Turnaround",
    "UnknownTakeError",
]
