"""Variants of avatars, made when a host first asks and then kept beside the original."""

import logging
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, replace

from boothkit.errors import BoothError
from capturectl import wire
from capturectl.store.log import Entry, Log

_IDLE_S = 30.0  # after which the worker gives its memory back
_ATTEMPTS = 3
_MOST_WAITING = 64
_MOST_UNKEPT = 8

_Order = tuple[Entry, wire.Variant]

logger = logging.getLogger(__name__)


class Variants:
    """They are made one at a time in another process, so that no host and no shot waits."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._orders: queue.Queue[_Order | None] = queue.Queue()
        self._waiting: set[_Order] = set()
        self._unkept: dict[_Order, bytes | str] = {}  # what the disk would not take, or a failure
        self._worker: subprocess.Popen[bytes] | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="variants", daemon=True)
        self._thread.start()

    def read(self, entry: Entry, variant: wire.Variant) -> wire.Avatar | None:
        """None until it has been made. If it cannot be, the original, which says why."""
        order = entry, variant
        if order in self._waiting:
            return None
        original, made = self._original(entry), self._unkept.get(order) or self._kept(*order)
        if made is None:
            if len(self._waiting) < _MOST_WAITING:
                self._waiting.add(order)
                self._orders.put(order)
            return None
        if isinstance(made, str):
            return replace(original, metadata=original.metadata | {wire.VARIANT_ERROR: made})
        metadata = original.metadata | variant.changes
        return replace(
            original, metadata=metadata, crc32=wire.checksum(made), view=memoryview(made)
        )

    def clear_cache(self) -> None:
        self._unkept = {}

    def close(self) -> None:
        self._closing = True
        self._orders.put(None)
        if worker := self._worker:
            worker.kill()
        self._thread.join()

    def _original(self, entry: Entry) -> wire.Avatar:
        avatar = self._log.read(entry)
        assert isinstance(avatar, wire.Avatar)
        return avatar

    def _kept(self, entry: Entry, variant: wire.Variant) -> bytes | None:
        file = self._log.variant(entry, _name(variant)) or b""
        glb = file[8:]
        return glb if glb and file[:8] == _seal(entry, glb) else None

    def _run(self) -> None:
        while not self._closing:
            try:
                order = self._orders.get(timeout=_IDLE_S)
            except queue.Empty:
                self._stop_worker()
                continue
            if order:
                with suppress(BoothError, OSError):  # the original: `read` meets the same fault
                    self._fulfil(*order)
                self._waiting.remove(order)
        self._stop_worker()

    def _fulfil(self, entry: Entry, variant: wire.Variant) -> None:
        made = self._make(self._original(entry).glb, variant)
        if self._closing or self._log.live(entry.id) != entry:
            return
        if isinstance(made, bytes):
            try:
                self._log.keep_variant(entry, _name(variant), _seal(entry, made) + made)
                return
            except (BoothError, OSError) as error:
                logger.warning("Cannot keep a variant of %s: %s", entry.id, error)
        else:
            logger.error(
                "Cannot make a variant of %s, so hosts get it as it is. %s", entry.id, made
            )
        self._unkept = dict([*self._unkept.items(), ((entry, variant), made)][-_MOST_UNKEPT:])

    def _make(self, glb: bytes, variant: wire.Variant) -> bytes | str:
        for _ in range(_ATTEMPTS):
            if self._closing:
                break
            try:
                self._worker = self._worker or subprocess.Popen(
                    [sys.executable, "-P", "-m", f"{__package__}.variant_worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,  # Ctrl-C is for the daemon, which then stops this
                )
                assert self._worker.stdin and self._worker.stdout
                pickle.dump((glb, asdict(variant)), self._worker.stdin)
                self._worker.stdin.flush()
                return pickle.load(self._worker.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._stop_worker()
        return "The process that makes variants keeps dying."

    def _stop_worker(self) -> None:
        if self._worker:
            with suppress(OSError), self._worker:
                self._worker.kill()
            self._worker = None


def _name(variant: wire.Variant) -> str:
    return f"{variant.rig}-{variant.detail}-{'dense' if variant.dense_morphs else 'sparse'}"


def _seal(entry: Entry, glb: bytes) -> bytes:
    """The checksums of the original and of the variant. A file that fails either is made again."""
    return entry.crc32.to_bytes(4) + wire.checksum(glb).to_bytes(4)
