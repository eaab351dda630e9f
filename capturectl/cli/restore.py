"""`capturectl restore`."""

from dataclasses import asdict
from pathlib import Path

import click

from boothkit.errors import BoothError
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json, progress
from capturectl.store.backup import restore


@click.command()
@click.argument(
    "backups", nargs=-1, required=True, metavar="FILE...", type=click.Path(path_type=Path)
)
@json_option
@data_dir_options
def command(data_dir: Path, backups: tuple[Path, ...], as_json: bool) -> None:
    """Bring back from backups whatever the booth has lost. Stop the daemon first.

    Nothing newer is undone. A guest stays forgotten if the data directory, or any of the backups,
    knows that they were.
    """
    from capturectl.daemon.lock import InUseError, sole_use_of

    try:
        with sole_use_of(data_dir), progress() as report:
            outcome = restore(data_dir, backups, report)
    except InUseError:
        raise BoothError(f"A daemon is running in {data_dir}.", "Stop it first.") from None
    if as_json:
        print_json(asdict(outcome))
    else:
        counts = (
            f"Takes brought back: {len(outcome.takes)}. Mended: {len(outcome.mended)}. "
            f"Left out as forgotten: {len(outcome.forgotten)}."
        )
        click.echo("\n".join([*outcome.damaged, counts]))
    if outcome.damaged:
        raise BoothError("The backup is partly damaged.", "Run `capturectl check --repair`.")
