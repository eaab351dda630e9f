"""`capturectl approve`."""

from pathlib import Path

import click

from boothkit.errors import BoothError
from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json


@click.command()
@click.argument("take_id", metavar="ID")
@data_dir_options
@json_option
def command(take_id: str, data_dir: Path, as_json: bool) -> None:
    """Publish a take that awaits approval, got retake advice, or was replaced by a retake."""
    with control.Connection(data_dir, timeout_s=300) as daemon:
        take = daemon.call("wait", id=take_id)
        if take["state"] == "retake":
            daemon.call("accept", id=take_id)
            take = daemon.call("wait", id=take_id)
        if take["state"] == "failed":
            raise BoothError(f"Take {take_id} failed.", take["error"])
        take = daemon.call("approve", id=take_id)
    if as_json:
        print_json(take)
    else:
        click.echo(f"Published {take_id}.")
