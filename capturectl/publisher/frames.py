"""Encoded avatars: one copy of each, shared by every host that it is on its way to."""

import logging
from weakref import WeakValueDictionary

import zmq

from capturectl import wire
from capturectl.publisher.variants import Variants
from capturectl.store import DamagedError
from capturectl.store.log import Entry, Log

BUDGET_BYTES = 96 * 2**20
_RECENT_BYTES = BUDGET_BYTES // 2  # hosts drift apart, and each miss reads a file again

_Key = tuple[int, wire.Variant | None]  # seq, and variant

logger = logging.getLogger(__name__)


class NotYet(Exception):
    """The variant is still being made."""


class Frames:
    """Frames are sent uncopied, so one lives exactly as long as a queue or the cache holds it.

    That makes the memory that hosts are costing a thing to measure, which high-water marks do
    not: they count messages, per host.
    """

    def __init__(self, log: Log, variants: Variants) -> None:
        self._log = log
        self._variants = variants
        self._alive: WeakValueDictionary[_Key, memoryview] = WeakValueDictionary()
        # Each new zmq.Frame costs pyzmq a thread's wake-up to free, so hosts share these too.
        self._recent: dict[_Key, zmq.Frame] = {}
        self._damaged = -1

    @property
    def full(self) -> bool:
        """Whether hosts hold the whole budget. The cache gives way to them first."""
        while (over := sum(map(len, self._alive.values())) >= BUDGET_BYTES) and self._recent:
            self._drop_oldest()
        return over

    def affordable(self, entry: Entry, variant: wire.Variant | None) -> bool:
        return entry.job is None or (entry.seq, variant) in self._alive or not self.full

    def of(self, entry: Entry, variant: wire.Variant | None = None) -> zmq.Frame | None:
        """The entry as a message, or None if its files are gone or damaged. Raises NotYet."""
        key = entry.seq, variant
        if frame := self._recent.get(key):
            return frame
        encoded = self._alive.get(key) or self._encoded(entry, variant)
        if encoded is None:
            return None
        frame = zmq.Frame(encoded, copy=False)
        if entry.job is not None:
            self._alive[key], self._recent[key] = encoded, frame
            while sum(map(len, self._recent.values())) > _RECENT_BYTES:
                self._drop_oldest()
        return frame

    def clear_cache(self) -> None:
        self._recent.clear()
        self._variants.clear_cache()

    def _drop_oldest(self) -> None:
        del self._recent[next(iter(self._recent))]

    def _encoded(self, entry: Entry, variant: wire.Variant | None) -> memoryview | None:
        try:
            event = (
                self._variants.read(entry, variant)
                if variant and entry.job
                else self._log.read(entry)
            )
        except DamagedError as error:
            # Files also vanish when a refit or a removal has just superseded the entry.
            if self._log.live(entry.id) == entry and self._damaged != entry.seq:
                logger.error("%s", error)
                self._damaged = entry.seq
            return None
        if event is None:
            raise NotYet
        return memoryview(wire.encode(event))
