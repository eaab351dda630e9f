from pathlib import Path

import click

from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import Store


@click.command()
@click.argument("take_ids", nargs=-1, required=True, metavar="ID...")
@json_option
@data_dir_options
def command(data_dir: Path, take_ids: tuple[str, ...], as_json: bool) -> None:
    """Erase takes for good, and tell hosts to drop them.

    The photographs, avatar and name go at once. Hosts that are offline are told when they return.
    """
    with Store.existing(data_dir) as store:
        # Look them all up first, so that a mistyped id erases nothing.
        takes = [store.take(take_id) for take_id in dict.fromkeys(take_ids)]
        for take in takes:
            store.forget(take.id)
            if not as_json:
                click.echo(f"Forgot {take.id}.")
    if as_json:
        print_json({"forgotten": [take.id for take in takes]})
