"""`capturectl secondlife`"""

from itertools import groupby
from pathlib import Path

import click

from capturectl.cli._output import json_option, print_json, progress
from capturectl.cli._scan import ipd_option, print_notes, units_option


@click.command()
@click.argument("source", type=click.Path(path_type=Path))
@click.option(
    "--viewer-dir",
    required=True,
    type=click.Path(path_type=Path),
    help="Where the viewer is installed, or its character folder.",
)
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The shape's XML. The table and pictures go beside it.",
)
@click.option(
    "--base", type=click.Path(path_type=Path), help="An exported shape whose body is to be kept."
)
@click.option(
    "--sex",
    type=click.Choice(["female", "male"]),
    help="The viewer's body type, if not the base shape's or else the closer head's.",
)
@click.option(
    "--method",
    type=click.Choice(["close", "natural", "paper"]),
    default="close",
    show_default=True,
    help="Natural gives up some closeness in depth for better placed features.",
)
@click.option("--name", help="The shape's, if not the file's.")
@units_option
@ipd_option
@json_option
def command(
    source: Path,
    viewer_dir: Path,
    out: Path,
    base: Path | None,
    sex: str | None,
    method: str,
    name: str | None,
    units: str | None,
    ipd_m: float | None,
    as_json: bool,
) -> None:
    """Fit a Second Life or OpenSimulator shape to a booth avatar, a scan or an MRI volume."""
    from threadpoolctl import threadpool_limits

    from fitting.sources.scan.files import read_scan
    from fitting.sources.scan.placing import place
    from fitting.sources.secondlife.archetype import read_shape
    from fitting.sources.secondlife.character import read_character
    from fitting.sources.secondlife.fit import fit_shape
    from fitting.sources.secondlife.parameters import MALE
    from fitting.sources.secondlife.report import summary, write_fit
    from fitting.vision.networks import Networks

    character = read_character(viewer_dir)
    body = read_shape(character.parameters, base) if base else {}
    if sex:
        body[MALE] = float(sex == "male")
    with progress() as report, threadpool_limits(1, "blas"):
        report("Looking for the face")
        networks = Networks()
        placed = place(read_scan(source), networks, units, ipd_m)
        report("Fitting the sliders")
        fit = fit_shape(character, placed, networks, body, method)
        files = write_fit(fit, out, name or out.stem)
    notes = list(placed.scan.notes)
    if MALE not in body:
        notes.append(f"The {fit.sex} head came closer, so the body is {fit.sex}. --sex chooses.")
    print_notes(notes)
    if as_json:
        paths = {kind: str(path) for kind, path in files.items()}
        print_json(fit.as_json() | {"method": method, "files": paths, "notes": notes})
        return
    for tab, sliders in groupby(fit.sliders, key=lambda pair: pair[0].tab):
        click.echo(tab.capitalize())
        for slider, value in sliders:
            click.echo(f"  {slider.label:<20}{value:>4}")
    click.echo(summary(fit.errors))
    for kind, path in files.items():
        click.echo(f"{kind.replace('_', ' ').capitalize() + ':':<11}{path}")
