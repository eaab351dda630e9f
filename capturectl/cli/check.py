"""`capturectl check`."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import click

from boothkit.errors import BoothError
from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json, progress
from capturectl.cli._refitting import Refitter
from capturectl.store import CatalogueError, Store, rebuild
from capturectl.store.audit import Finding, audit, repair

_DAEMON_PATIENCE_S = 300


@click.command()
@click.option("--repair", "repairing", is_flag=True, help="Mend whatever can be.")
@json_option
@data_dir_options
def command(data_dir: Path, repairing: bool, as_json: bool) -> None:
    """Verify the catalogue and every stored file. Exit 1 if anything is left damaged.

    With --repair, a lost or damaged catalogue is rebuilt from the take folders, names included,
    and a damaged avatar is fitted again if its photographs are kept.
    """
    with progress() as report:
        takes, found = _examine(data_dir, report)
        left = found
        if repairing and found:
            if any(finding.take is None for finding in found):
                report("Rebuilding the catalogue")
                _rebuild(data_dir)
                found = found + _examine(data_dir, report)[1]
            _repair(data_dir, found, report)
            takes, left = _examine(data_dir, report)
    still = {(finding.take, finding.file) for finding in left}
    mended = [finding for finding in found if (finding.take, finding.file) not in still]
    if as_json:
        lists = {"problems": [*map(asdict, left)], "repaired": [*map(asdict, mended)]}
        print_json({"ok": not left, "takes": takes} | lists)
    else:
        for line in (*(f"Repaired: {f.cause}" for f in mended), *(f.cause for f in left)):
            click.echo(line)
        click.echo(_conclusion(takes, bool(left), repairing))
    raise SystemExit(1 if left else 0)


def _examine(data_dir: Path, report: Callable[[str], None]) -> tuple[int, list[Finding]]:
    try:
        with Store.existing(data_dir) as store:
            store.ledger.database.check()
            return sum(store.summary().counts.values()), audit(store, report)
    except CatalogueError as error:
        return 0, [Finding(None, None, error.cause)]


def _rebuild(data_dir: Path) -> None:
    """A running daemon does it itself, once it knows."""
    from capturectl.daemon.lock import InUseError, sole_use_of

    deadline = time.monotonic() + _DAEMON_PATIENCE_S
    while fault := rebuild.catalogue_fault(data_dir):
        with suppress(InUseError), sole_use_of(data_dir):
            rebuild.mend_catalogue(data_dir)
            return
        if time.monotonic() > deadline:
            raise BoothError(fault.cause, "Stop the daemon, and run this again.")
        with suppress(BoothError):
            control.request(data_dir, "check_catalogue")
        time.sleep(0.5)


def _repair(data_dir: Path, found: list[Finding], report: Callable[[str], None]) -> None:
    with Store(data_dir) as store:
        refitter = Refitter(store, report)
        damaged = dict.fromkeys(finding.take for finding in found if finding.take)
        for take_id in dict.fromkeys([*repair(store, found), *damaged]):
            if store.ledger.find(take_id) is None:
                continue
            if not (take := store.take(take_id)).state.settled:
                take = refitter.outcome(take_id, take.held)
            if take.state != "damaged" and store.lacking_preview(take_id):
                refitter.workshop.draw_preview(take_id)


def _conclusion(takes: int, damaged: bool, repaired: bool) -> str:
    if not damaged:
        return f"The catalogue and every file are whole. Takes: {takes}."
    if repaired:
        return "These cannot be made again. Restore a backup, or retake or forget the guests."
    return "Run `capturectl check --repair`."
