"""The booth's memory: takes, their files, and the ordered log that hosts follow."""

from capturectl.store.errors import DiskFullError, StateError, UnknownTakeError
from capturectl.store.records import Job, Retention, State, Summary, Take
from capturectl.store.store import Store

__all__ = [
    "DiskFullError",
    "Job",
    "Retention",
    "State",
    "StateError",
    "Store",
    "Summary",
    "Take",
    "UnknownTakeError",
]
