"""What the commands that take a head from outside the booth share."""

from collections.abc import Iterable

import click

from fitting.sources.scan.units import METRES_PER_UNIT


def _in_metres(_: click.Context, __: click.Parameter, millimetres: float | None) -> float | None:
    if millimetres is not None and not 40 <= millimetres <= 85:
        raise click.BadParameter(f"{millimetres} is not from 40 to 85 millimetres.")
    return millimetres and millimetres / 1000


ipd_option = click.option(
    "--ipd",
    "ipd_m",
    type=float,
    callback=_in_metres,
    metavar="MM",
    help="Millimetres between the pupils, which sets the head's size.",
)
units_option = click.option(
    "--units",
    type=click.Choice(list(METRES_PER_UNIT)),
    help="The scan's, if not as worked out from the size of its face.",
)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {note}", err=True)
