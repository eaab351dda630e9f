"""What the daemon does unasked: retention, repairs, and noticing what others have changed."""

import asyncio
import logging
from contextlib import suppress
from typing import NoReturn

from boothkit.errors import BoothError
from capturectl.daemon.booth import Booth
from capturectl.store import State
from capturectl.store.clock import DOUBT_S, Reading

_LOOK_EVERY_S = 0.5
_SWEEP_EVERY_S = 60.0
_MEND_EVERY_LOOKS = 20
_NOTABLE_JUMP_S = 600

log = logging.getLogger(__name__)


async def apply_retention(booth: Booth) -> NoReturn:
    while True:
        try:
            _notice_clock(booth, booth.store.ledger.clock.read())
            if forgotten := await asyncio.to_thread(booth.store.sweep):
                log.info("Retention erased %d takes.", len(forgotten))
        except (BoothError, OSError) as error:
            log.warning("Retention could not be applied. %s", error)
        await asyncio.sleep(_SWEEP_EVERY_S)


async def mend_damage(booth: Booth) -> NoReturn:
    """At once when more is found, and now and then for files that may have become readable."""
    store, known, looks = booth.store, None, 0
    while True:
        counts, looks = store.summary().counts, looks + 1
        found = (counts[State.DAMAGED], counts[State.FAILED])
        if store.log.skipped or found != known or looks % _MEND_EVERY_LOOKS == 0:
            known = found
            try:
                for take_id in await asyncio.to_thread(store.mend):
                    log.warning("Take %s was damaged or unreadable: fitting it again.", take_id)
            except (BoothError, OSError) as error:
                log.warning("Damage could not be seen to. %s", error)
        await asyncio.sleep(_LOOK_EVERY_S)


async def notice_changes(booth: Booth) -> NoReturn:
    """Other commands write files without a word, and hosts come and go."""
    contents = surroundings = None
    while True:
        booth.store.ledger.database.check_in_place()
        if booth.calibration_file.has_changed():
            with suppress(BoothError):  # it is logged, and shown if there is no other
                await booth.reload_calibration()
        if contents != (contents := booth.store.ledger.database.last_written()):
            booth.takes_changed()
        seen = (booth.hosts, booth.stations(), booth.problems(), booth.next_guest)
        if surroundings != (surroundings := seen):
            booth.changes.announce()
        await asyncio.sleep(_LOOK_EVERY_S)


def _notice_clock(booth: Booth, now: Reading) -> None:
    if now.doubted_s:
        cause = f"By its clock, the booth was off for {now.doubted_s / 86400:.1f} days."
        remedy = f"If that is wrong, set the clock: retention waits {DOUBT_S / 3600:g} hours."
        booth.notice("absence", BoothError(cause, remedy))
    else:
        booth.notice("absence", None)
    if abs(now.jump_s) > _NOTABLE_JUMP_S:
        way = "forward" if now.jump_s > 0 else "back"
        cause = f"The clock jumped {way} by {abs(now.jump_s) / 3600:.1f} hours."
        booth.notice(
            "clock", BoothError(cause, "Retention is not affected. Check that it is right.")
        )
