from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from boothkit.errors import BoothError
from capturectl.cli._avatar import avatar_options
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import exit_with_retake, json_option, print_json, progress
from capturectl.cli._refitting import Refitter
from capturectl.store import State, Store
from fitting.options import CHOICES, FitOptions

_OPPOSITES = {"misted_visor": "--clear-visor", "dense_morphs": "--sparse-morphs"}


def _fit_options(command: Any) -> Any:
    """An option for each field of `FitOptions`, as `fit` has it, but None unless it is given."""
    shared = {each.name: each for each in click.command()(avatar_options(lambda: None)).params}
    for field in reversed([field for field in fields(FitOptions) if field.name != "name"]):
        model = shared.get(field.name)
        flag = model.opts[0] if model else "--" + field.name.replace("_", "-")
        kind: Any = click.Choice(CHOICES[field.name]) if field.name in CHOICES else float
        if isinstance(field.default, bool):
            flag, kind = f"{flag}/{_OPPOSITES.get(field.name, f'--no{flag[1:]}')}", bool
        meaning = getattr(model, "help", "As for `capturectl fit`.")
        command = click.option(flag, field.name, type=kind, default=None, help=meaning)(command)
    return command


@click.command()
@click.argument("take_id", metavar="ID")
@_fit_options
@click.option("--name", help="Correct the guest's name.")
@click.option("--group", help="Move the avatar to this group.")
@click.option("--force", is_flag=True, help="Fit despite retake advice, if a face was found.")
@json_option
@data_dir_options
def command(
    data_dir: Path,
    take_id: str,
    name: str | None,
    group: str | None,
    force: bool,
    as_json: bool,
    **changes: Any,
) -> None:
    """Fit a stored take again, and replace its avatar on the hosts.

    It uses the calibration that the take was shot under, and the take's own options where none is
    given. If no daemon is running, the fit happens here and hosts get it when one starts.
    """
    with Store.existing(data_dir) as store, progress() as report:
        before = store.take(take_id)
        given = {field: value for field, value in changes.items() if value is not None}
        options, reveal = replace(before.options, **given), given.get("misted_visor") is False
        store.refit(take_id, options, force or None, name, group, reveal=reveal)
        take = Refitter(store, report).outcome(take_id, hold=before.held)
    if take.state is State.RETAKE:
        exit_with_retake(take.advice, as_json)
    if take.state is State.FAILED:
        raise BoothError(take.error)
    if as_json:
        print_json(take.as_json())
    elif take.state is State.REVIEW:
        click.echo(f"Refitted {take.id}. Publish it with `capturectl approve {take.id}`.")
    elif take.state is State.REPLACED:
        click.echo(f"Refitted {take.id}. Go back to it with `capturectl approve {take.id}`.")
    else:
        click.echo(f"Published revision {take.revision} of {take.id}.")
