"""`capturectl backup`."""

from pathlib import Path

import click

from boothkit.errors import BoothError, InputError
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json, progress
from capturectl.store import Store
from capturectl.store.backup import write_backup


@click.command()
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The ZIP file to write.",
)
@json_option
@data_dir_options
def command(data_dir: Path, out: Path, as_json: bool) -> None:
    """Save the booth's takes, keys and calibration in one file. The booth may be running.

    The file holds guests' photographs and names, and `forget` does not reach it.
    """
    if out.resolve().is_relative_to(data_dir.resolve()):
        raise InputError("A backup cannot be kept in the data directory.", "Choose another disk.")
    with Store.existing(data_dir) as store, progress() as report:
        out.parent.mkdir(parents=True, exist_ok=True)
        outcome = write_backup(store, out, report)
    if as_json:
        print_json({"path": str(out), "takes": outcome.takes, "damaged": outcome.damaged})
    else:
        click.echo("\n".join([*outcome.damaged, f"Saved {out}. Takes: {len(outcome.takes)}."]))
    if outcome.damaged:
        raise BoothError(
            "The backup lacks the files that are damaged.",
            "Run `capturectl check --repair`, and back up again.",
        )
