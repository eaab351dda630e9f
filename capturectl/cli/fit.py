"""`capturectl fit`"""

from pathlib import Path
from typing import Any, get_args

import click

from capturectl.cli._avatar import avatar_options, deliver, out_option
from capturectl.cli._output import exit_with_retake, json_option, progress
from capturectl.cli._scan import print_notes
from capturectl.cli._variant import rig_option
from fitting.options import FitOptions, Method


@click.command()
@click.argument("snapshot", type=click.Path(path_type=Path))
@click.option("--calibration", required=True, type=click.Path(path_type=Path))
@out_option
@click.option("--method", type=click.Choice(get_args(Method)), default="dense", show_default=True)
@click.option("--force", is_flag=True, help="Fit in spite of retake advice, if a face was found.")
@avatar_options
@rig_option
@json_option
def command(
    snapshot: Path,
    calibration: Path,
    out: Path,
    force: bool,
    rig: str,
    as_json: bool,
    **choices: Any,
) -> None:
    """Make an avatar from a folder of each camera's photo, and any frames of the depth sensor."""
    from calibration.file import load_calibration
    from fitting.checks.verdict import judge
    from fitting.export.avatar import new_id
    from fitting.sources.booth.fitter import Fitter
    from fitting.stopwatch import Stopwatch
    from fitting.vision.snapshot import Snapshot

    options, booth = FitOptions(**choices), load_calibration(calibration)
    shot = Snapshot.read(snapshot, [camera.name for camera in booth.cameras])
    if shot.depth is not None and booth.depth is None:
        click.echo("The calibration has no depth sensor, so the body is a default one.", err=True)
    with progress() as report:
        report("Loading the rig")
        fitter = Fitter(booth)
        watch = Stopwatch(lambda stage: report(f"Fitting: {stage}"))
        watch.begin("verdict")
        observations = fitter.observe(shot)
        verdict = judge(observations, options)
        avatar = None
        if verdict.accepted or (force and verdict.fittable):
            avatar = fitter.fit(observations, new_id(), options, watch)
    if avatar is None:
        exit_with_retake(verdict.as_json(), as_json)
    print_notes(avatar.metadata.get("notes", ()))
    deliver(avatar, out, as_json, rig)
