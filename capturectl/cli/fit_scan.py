"""`capturectl fit-scan`"""

from pathlib import Path
from typing import Any

import click

from capturectl.cli._avatar import avatar_options, deliver, out_option
from capturectl.cli._output import json_option, progress
from capturectl.cli._scan import ipd_option, print_notes, units_option
from capturectl.cli._variant import rig_option
from fitting.options import FitOptions


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@out_option
@units_option
@ipd_option
@avatar_options
@rig_option
@json_option
def command(
    file: Path,
    out: Path,
    units: str | None,
    ipd_m: float | None,
    rig: str,
    as_json: bool,
    **choices: Any,
) -> None:
    """Make an avatar from a head scan (OBJ, PLY, STL, GLB) or a volume (NIfTI, MGZ, DICOM)."""
    from fitting.sources.scan.avatar import scan_avatar
    from fitting.sources.scan.files import read_scan

    options = FitOptions(**choices)
    with progress() as report:
        report("Reading the scan")
        scan = read_scan(file)
        avatar = scan_avatar(
            scan, options, units=units, ipd_m=ipd_m, progress=lambda s: report(f"Fitting: {s}")
        )
    print_notes(avatar.metadata["notes"])
    if (face := avatar.metadata["face"])["size_from"] == "face":
        click.echo(
            f"The scan names no unit, and was taken to be in {face['units']}, which puts the "
            f"pupils {avatar.metadata['ipd_mm']:.0f} mm apart. If they are not, pass --ipd.",
            err=True,
        )
    deliver(avatar, out, as_json, rig)
