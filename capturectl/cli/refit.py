import time
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click

from boothkit.errors import BoothError
from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import exit_with_retake, json_option, print_json, progress
from capturectl.store import State, Store, Take
from fitting.options import Detail, Look, Method

_POLL_INTERVAL_S = 0.1


@click.command()
@click.argument("take_id", metavar="ID")
@click.option("--method", type=click.Choice(get_args(Method)), help="How to fit the face.")
@click.option("--look", type=click.Choice(get_args(Look)), help="What the avatar wears.")
@click.option("--misted-visor/--clear-visor", default=None, help="For the astronaut.")
@click.option("--detail", type=click.Choice(get_args(Detail)), help="How heavy the mesh is.")
@click.option("--height", "height_m", type=float, help="The guest's height in metres.")
@click.option("--build", type=float, help="From 0, slim, to 1, heavy.")
@click.option("--shape-axis", type=float, help="From 0, feminine, to 1, masculine proportions.")
@click.option("--dense-morphs/--sparse-morphs", default=None, help="For older importers.")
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
        store.refit(take_id, replace(before.options, **given), force or None, name, group)
        if control.is_running(data_dir):
            report("Waiting for the daemon to fit it")
        else:
            report("Fitting")
            _fit_here(store, before)
        take = _outcome(store, take_id, data_dir)
    if take.state is State.RETAKE:
        exit_with_retake(take.advice, as_json)
    if take.state is State.FAILED:
        raise BoothError(take.error)
    if as_json:
        print_json(take.as_json())
    elif take.state is State.REVIEW:
        click.echo(f"Refitted {take.id}. Publish it with `capturectl approve {take.id}`.")
    else:
        click.echo(f"Published revision {take.revision} of {take.id}.")


def _fit_here(store: Store, before: Take) -> None:
    from capturectl.daemon.jobs import Workshop

    job = store.claim(before.id)
    if job is None:
        return
    try:
        workshop = Workshop(store)
        workshop.run(job, hold=before.state is State.REVIEW)
        workshop.finish_extras()
    finally:
        store.release(job)  # does nothing unless the fit was interrupted


def _outcome(store: Store, take_id: str, data_dir: Path) -> Take:
    while not (take := store.take(take_id)).state.settled:
        if not control.is_running(data_dir):
            raise BoothError(
                f"Take {take_id} is queued, and no daemon is running.",
                "It will be fitted when `capturectl run` starts.",
            )
        time.sleep(_POLL_INTERVAL_S)
    return take
