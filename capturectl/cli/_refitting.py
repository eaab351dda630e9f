"""Seeing a queued fit through: by the daemon if one is running, and otherwise here."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from boothkit.errors import BoothError
from capturectl import control
from capturectl.store import Store, Take

if TYPE_CHECKING:
    from capturectl.daemon.jobs import Workshop

_POLL_INTERVAL_S = 0.1


class Refitter:
    def __init__(self, store: Store, report: Callable[[str], None]) -> None:
        self._store, self._report = store, report
        self._data_dir = store.ledger.folders.root

    @cached_property
    def workshop(self) -> "Workshop":
        from capturectl.daemon.jobs import Workshop

        return Workshop(self._store)

    def outcome(self, take_id: str, hold: bool) -> Take:
        """With `hold`, an avatar that is fitted here awaits approval."""
        if control.is_running(self._data_dir):
            self._report(f"Waiting for the daemon to fit {take_id}")
        elif job := self._store.claim(take_id):
            self._report(f"Fitting {take_id}")
            try:
                self.workshop.run(job, hold)
                self.workshop.finish_extras()
            finally:
                self._store.release(job)  # does nothing unless the fit was interrupted
        while not (take := self._store.take(take_id)).state.settled:
            if not control.is_running(self._data_dir):
                raise BoothError(
                    f"Take {take_id} is queued, and no daemon is running.",
                    "It will be fitted when `capturectl run` starts.",
                )
            time.sleep(_POLL_INTERVAL_S)
        return take
