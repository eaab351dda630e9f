import time
from pathlib import Path

import click

from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import State, Store, Take
from capturectl.wire import clean_label


@click.command()
@click.option(
    "--limit",
    type=click.IntRange(min=0),
    default=50,
    show_default=True,
    help="How many to show; 0 for all.",
)
@click.option("--state", type=click.Choice([state.value for state in State]), help="Only these.")
@click.option("--group", help="Only this group.")
@click.option("--name", help="Only guests whose name contains this, in any case.")
@json_option
@data_dir_options
def command(
    data_dir: Path,
    limit: int,
    state: str | None,
    group: str | None,
    name: str | None,
    as_json: bool,
) -> None:
    """Show the stored takes, newest first."""
    wanted = clean_label(name or "", "name").casefold()
    with Store.existing(data_dir) as store:
        most = None if wanted or not limit else limit + 1
        takes = store.takes(most, state=State(state) if state else None, group=group)
    found = [take for take in takes if wanted in take.name.casefold()]
    shown = found[: limit or None]
    if as_json:
        print_json({"takes": [take.as_json() for take in shown]})
    elif shown:
        _print_table([("ID", "TAKEN", "STATE", "PHOTOS", "GROUP", "NAME"), *map(_row, shown)])
    else:
        click.echo("There are no such takes.")
    if len(shown) < len(found):
        click.echo("There are older takes too: --limit 0 shows them all.", err=True)


def _row(take: Take) -> tuple[str, ...]:
    taken = time.strftime("%Y-%m-%d %H:%M", time.localtime(take.created))
    state = " ".join([take.state, *(item["code"] for item in take.advice)])
    if take.revision and take.state is not State.PUBLISHED:
        state += " (on hosts)"
    return take.id, taken, state, "kept" if take.has_photos else "-", take.group, take.name


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
