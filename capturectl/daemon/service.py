"""The daemon's life: start, report to systemd, and stop in good order."""

import asyncio
import gc
import logging
import os
import signal
import time
from contextlib import AsyncExitStack, closing, suppress
from typing import NoReturn

from boothkit.errors import BoothError
from capturectl import console
from capturectl.config import Config
from capturectl.daemon import upkeep
from capturectl.daemon.booth import Booth
from capturectl.daemon.control_server import serve_control
from capturectl.daemon.lock import sole_use_of
from capturectl.daemon.logs import set_up_logging
from capturectl.daemon.notify import Notifier
from capturectl.daemon.waiting import first_of
from capturectl.publisher import Publisher
from capturectl.store import CatalogueError, DiskFullError, Store
from capturectl.store.rebuild import mend_catalogue

_DRAIN_S = 10.0

log = logging.getLogger(__name__)


def run(config: Config) -> None:
    """Run until SIGTERM or SIGINT."""
    set_up_logging()
    os.umask(0o077)
    gc.freeze()  # or the loop pauses now and then while every imported module is searched
    notifier = Notifier()
    with sole_use_of(config.data_dir):
        while True:
            try:
                _run_on_store(config, notifier)
                break
            except CatalogueError as error:
                log.error("%s Stopping, to rebuild it.", error.cause)
                time.sleep(1)  # for whoever is at work on the directory, and against a spin
    log.info("Stopped.")


def _run_on_store(config: Config, notifier: Notifier) -> None:
    fault = mend_catalogue(config.data_dir)
    with Store(config.data_dir, config.retention.limits()) as store:
        store.recover()
        with suppress(DiskFullError):
            store.offer_links(config.share_url, config.share.hours)
        publisher = Publisher(
            store,
            host=config.network.bind,
            port=config.network.port,
            keys=config.data_dir / "keys",
            insecure=config.access.allow_insecure,
        )
        with closing(publisher):
            booth = Booth(config, store, publisher)
            if fault:
                cause = f"{fault.cause} It was rebuilt from the take folders."
                remedy = "The queue, stations and links are lost. Run `capturectl check`."
                booth.notice("catalogue", BoothError(cause, remedy))
            asyncio.run(_serve(booth, publisher, notifier))


async def _serve(booth: Booth, publisher: Publisher, notifier: Notifier) -> None:
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    loop.add_signal_handler(signal.SIGHUP, booth.calibration_file.mark_changed)

    if booth.calibration_file.has_changed():
        with suppress(BoothError):  # the booth runs without, so that it can be calibrated
            await booth.reload_calibration()
    async with AsyncExitStack() as servers:
        await servers.enter_async_context(console.serve(booth))
        # Last, so that every port is open once `status` answers.
        await servers.enter_async_context(serve_control(booth))
        # None of these ends but the first. If another fails, so does the daemon, for systemd to
        # restart: half a booth would look alive.
        await first_of(
            _drain_when(stop, booth, notifier),
            *(supervisor.run() for supervisor in booth.supervisors),
            upkeep.apply_retention(booth),
            upkeep.mend_damage(booth),
            upkeep.notice_changes(booth),
            _report(booth, notifier),
            _feed_watchdog(publisher, notifier),
        )


async def _drain_when(stop: asyncio.Event, booth: Booth, notifier: Notifier) -> None:
    await stop.wait()
    log.info("Stopping.")
    notifier.send(STOPPING=1)
    stop.clear()  # a second signal cuts the wait short
    await first_of(booth.drain(), stop.wait(), asyncio.sleep(_DRAIN_S))


async def _report(booth: Booth, notifier: Notifier) -> NoReturn:
    """Started is not ready: with a camera unplugged, the daemon is up and says what is wrong."""
    await booth.changes.until(lambda: all(each.state != "starting" for each in booth.supervisors))
    config, told = booth.config, None
    log.info(
        "Serving %s on %s, port %d.", config.data_dir, config.network.bind, config.network.port
    )
    while True:
        changed = booth.changes.upcoming()
        problems = " ".join(f"{each['cause']} {each['remedy']}" for each in booth.problems())
        if problems != told:
            started = {"READY": 1} if told is None else {}
            notifier.send(**started, STATUS=problems or "Ready.")
            if not problems:
                log.info("The booth is ready.")
            elif told is None:
                log.warning("The booth is not ready. %s", problems)
            told = problems
        await changed.wait()


async def _feed_watchdog(publisher: Publisher, notifier: Notifier) -> NoReturn:
    while publisher.alive:
        if notifier.watchdog_s:
            notifier.send(WATCHDOG=1)
        await asyncio.sleep(min(notifier.watchdog_s / 4 or 1, 1))
    raise BoothError("The publisher has stopped.", "See the log above, and restart the daemon.")
