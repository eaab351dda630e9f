"""`capturectl send`."""

from pathlib import Path

import click

from boothkit.errors import BoothError
from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.store import Store
from capturectl.wire import clean_label


@click.command()
@click.argument("any_id", metavar="[ID]", required=False)
@click.option("--station", required=True, help='The name that a host gave, such as "Headset 3".')
@click.option("--nobody", is_flag=True, help="Leave the station free.")
@data_dir_options
def command(data_dir: Path, any_id: str | None, station: str, nobody: bool) -> None:
    """Send a guest to a station. ID is the guest's, or that of any of their takes."""
    if nobody == bool(any_id):
        raise click.UsageError("Give an id, or --nobody.")
    with Store.existing(data_dir) as store:
        store.send(station, any_id)
    station = clean_label(station, "station")
    click.echo(f"{station} is free." if nobody else f"Sent {any_id} to {station}.")
    if any_id and station not in _connected(data_dir):
        click.echo(f"No host called {station} is connected. It is told when it is.", err=True)


def _connected(data_dir: Path) -> list[str]:
    try:
        stations = control.request(data_dir, "status")["stations"]
    except BoothError:
        return []
    return [station["name"] for station in stations if station["connected"]]
