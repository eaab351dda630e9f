import time
from contextlib import suppress
from pathlib import Path

import click

from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import State, Store, Take, UnknownTakeError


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
@click.option(
    "--name", default="", help="Only names with these words, in any case and without accents."
)
@click.option(
    "--search", default="", help="The same, in the name, group and id, as in the console."
)
@json_option
@data_dir_options
def command(
    data_dir: Path,
    limit: int,
    state: str | None,
    group: str | None,
    name: str,
    search: str,
    as_json: bool,
) -> None:
    """Show the stored takes, newest first."""
    wanted = State(state) if state else None
    with Store.existing(data_dir) as store:
        found = store.takes(limit + 1 if limit else None, None, wanted, group, search, name)
        shown = []
        for take in found[: limit or None]:
            with suppress(UnknownTakeError):  # forgotten meanwhile
                shown.append(store.verified(take.id))
    for take in shown:
        if take.state is State.DAMAGED:
            click.echo(f"{take.error} Run `capturectl check --repair`.", err=True)
    shown = [take for take in shown if wanted in (None, take.state)]
    if as_json:
        print_json({"takes": [take.as_json() for take in shown]})
    elif shown:
        _print_table([("ID", "TAKEN", "STATE", "PHOTOS", "GROUP", "NAME"), *map(_row, shown)])
    else:
        click.echo("There are no such takes.")
    if 0 < limit < len(found):
        click.echo("There are older takes too: --limit 0 shows them all.", err=True)


def _row(take: Take) -> tuple[str, ...]:
    taken = time.strftime("%Y-%m-%d %H:%M", time.localtime(take.created))
    state = " ".join([take.state, *(item["code"] for item in take.advice)])
    if take.current and take.state not in (State.PUBLISHED, State.DAMAGED):
        state += " (on hosts)"
    return take.id, taken, state, "kept" if take.has_photos else "-", take.group, take.name


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
