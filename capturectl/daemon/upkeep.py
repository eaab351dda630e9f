"""What the daemon does unasked: retention, and noticing what other programs have changed."""

import asyncio
import logging
from contextlib import suppress
from typing import NoReturn

from boothkit.errors import BoothError
from capturectl.daemon.booth import Booth

_LOOK_EVERY_S = 0.5
_SWEEP_EVERY_S = 60.0

log = logging.getLogger(__name__)


async def apply_retention(booth: Booth) -> NoReturn:
    while True:
        try:
            if forgotten := await asyncio.to_thread(booth.store.sweep):
                log.info("Retention erased %d takes.", len(forgotten))
        except (BoothError, OSError) as error:
            log.warning("Retention could not be applied. %s", error)
        await asyncio.sleep(_SWEEP_EVERY_S)


async def notice_changes(booth: Booth) -> NoReturn:
    """`forget`, `refit` and `calibrate` write files without a word, and hosts come and go."""
    takes = surroundings = None
    while True:
        if booth.calibration_file.has_changed():
            with suppress(BoothError):  # it is logged, and shown if there is no other
                await booth.reload_calibration()
        summary = booth.store.summary()
        if takes != (takes := (summary.counts, summary.stored_bytes)):
            booth.takes_changed()
        if surroundings != (surroundings := (booth.hosts, booth.problems())):
            booth.changes.announce()
        await asyncio.sleep(_LOOK_EVERY_S)
