"""`capturectl snap`."""

from pathlib import Path
from typing import Any

import click

from boothkit.errors import BoothError
from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import exit_with_retake, json_option, print_json


@click.command()
@data_dir_options
@click.option("--wait", is_flag=True, help="Return when the avatar is published.")
@click.option("--name", help="The guest's name.")
@click.option("--group", help="The guest's group, which hosts can filter by.")
@click.option("--retake", metavar="ID", help="Shoot this guest again, and replace their avatar.")
@click.option(
    "--consent",
    type=click.Choice(["agree", "misted"]),
    help="The guest's answer, if they gave it to you and not on their screen.",
)
@click.option("--height", type=float, help="In metres, for a guest who cannot hold a T-pose.")
@click.option("--force", is_flag=True, help="Fit in spite of retake advice, if there is a face.")
@click.option(
    "--countdown",
    type=click.FloatRange(0, 60),
    metavar="SECONDS",
    help="Time for the guest to pose.  [default: from the config]",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 86400, min_open=True),
    default=300,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the shot, the fit or an approval. The take goes on regardless.",
)
@json_option
def command(
    data_dir: Path,
    wait: bool,
    name: str | None,
    group: str | None,
    retake: str | None,
    consent: str | None,
    height: float | None,
    force: bool,
    countdown: float | None,
    timeout: float,
    as_json: bool,
) -> None:
    """Take a shot, as the pedal does. With --wait, exit 3 if it needs a retake."""
    if retake and (name is not None or group is not None):
        raise click.UsageError("A retake keeps its name and group. Use `capturectl rename`.")
    who = {"name": name, "group": group, "retake": retake, "consent": consent, "height_m": height}
    with control.Connection(data_dir, timeout) as daemon:
        take = daemon.call("snap", **who, force=force, countdown_s=countdown)
        if wait:
            take = _outcome(daemon, take["id"])
    if take["state"] == "retake":
        if not as_json and take["fittable"]:
            click.echo(f"To publish it anyway: capturectl approve {take['id']}", err=True)
        exit_with_retake(take["advice"], as_json)
    if take["face_hidden"] and not as_json:
        click.echo("The guest's face is hidden behind a misted visor.", err=True)
    if take["state"] in ("failed", "damaged"):
        raise BoothError(f"Take {take['id']} failed.", take["error"])
    if as_json:
        print_json(take)
    elif wait:
        speed = f" in {take['latency_s']['total']:.2f} s" if take["latency_s"] else ""
        click.echo(f"Published {take['id']}{speed}: {take['glb']}")
    else:
        click.echo(f"Stored {take['id']}.")


def _outcome(daemon: control.Connection, take_id: str) -> dict[str, Any]:
    try:
        take = daemon.call("wait", id=take_id)
        if take["state"] == "review":
            click.echo(f"Waiting for `capturectl approve {take_id}`, or the console.", err=True)
            take = daemon.call("wait", id=take_id, past_review=True)
            take["latency_s"] = None  # it ended with the fit, and would read as publication's
    except control.NoAnswerError as error:
        raise BoothError(
            f"Take {take_id} is stored, but not yet published. {error.cause}",
            "It is not lost: follow it with `capturectl status`.",
        ) from None
    return take
