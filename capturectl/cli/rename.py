"""`capturectl rename`."""

from pathlib import Path

import click

from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import Store


@click.command()
@click.argument("any_id", metavar="ID")
@click.option("--name", help="The guest's name.")
@click.option("--group", help="The guest's group.")
@json_option
@data_dir_options
def command(
    data_dir: Path, any_id: str, name: str | None, group: str | None, as_json: bool
) -> None:
    """Change a guest's name or group: in all their takes, in their avatar's file and on hosts.

    ID is the guest's, or that of any of their takes. No photographs are needed.
    """
    if name is None and group is None:
        raise click.UsageError("Give --name, --group or both.")
    with Store.existing(data_dir) as store:
        guest = store.rename(any_id, name, group)
    if as_json:
        print_json(guest.as_json())
    else:
        party = f", of the group {guest.group}" if guest.group else ""
        click.echo(f"{any_id} is now {guest.name or 'nameless'}{party}.")
