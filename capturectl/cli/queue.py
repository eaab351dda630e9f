"""`capturectl queue`."""

from dataclasses import asdict
from pathlib import Path

import click

from boothkit.text import read_text
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import Store


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--from",
    "file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A text file with a name on each line.",
)
@click.option("--group", default="", help="The group of those who are added.")
@click.option("--clear", is_flag=True, help="Empty the queue first.")
@json_option
@data_dir_options
def command(
    data_dir: Path,
    names: tuple[str, ...],
    file: Path | None,
    group: str,
    clear: bool,
    as_json: bool,
) -> None:
    """Add a party's names to the queue that the pedal works through, and show it."""
    added = [*names, *(read_text(file).splitlines() if file else ())]
    with Store.existing(data_dir) as store:
        if clear:
            store.line.dequeue(None)
        if added:
            store.line.enqueue(added, group)
        queue = store.line.queue()
    if as_json:
        print_json({"queue": [asdict(queued) for queued in queue]})
        return
    for place, queued in enumerate(queue, 1):
        click.echo(f"{place:3}. {queued.name}" + (f" ({queued.group})" if queued.group else ""))
    if not queue:
        click.echo("The queue is empty.")
