"""`capturectl models`"""

import click

from boothkit.errors import InputError
from boothkit.models import USUAL_MODELS, Model, find_model
from capturectl.cli._output import json_option, print_json


@click.command()
@click.argument("action", type=click.Choice(["list", "fetch"]), default="list")
@click.argument("names", nargs=-1)
@json_option
def command(action: str, names: tuple[str, ...], as_json: bool) -> None:
    """List the larger models, or fetch them for a booth that will be offline.

    With no NAMES, those that are used by default. Making avatars needs none of them.
    """
    rows = []
    for model in [_named(name) for name in names or USUAL_MODELS]:
        folder = model.fetch() if action == "fetch" else model.cached()
        rows.append({"name": model.name, "for": model.purpose, "folder": folder and str(folder)})
    if as_json:
        print_json({"models": rows})
        return
    for row in rows:
        click.echo(f"{row['name']:24}{'here' if row['folder'] else 'not fetched':13}{row['for']}")


def _named(name: str) -> Model:
    if model := find_model(name):
        return model
    raise InputError(
        f"There is no model {name[:60]!r}.",
        "Name a size of Whisper, such as whisper-small, or a voice, such as en_US-john-medium.",
    )
