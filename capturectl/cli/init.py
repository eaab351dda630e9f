from dataclasses import asdict
from pathlib import Path

import click

from boothkit.errors import InputError
from boothkit.files import write_atomically
from capturectl.cli._output import json_option, print_json, progress
from capturectl.places import SYSTEM_CONFIG, default_data_dir

_SERVICE_DATA_DIR = Path("/var/lib/capturectl")


@click.command()
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="booth.toml",
    show_default=True,
    help="The config file to write.",
)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, readable=False, path_type=Path),
    help="Where the booth is to keep its data.",
)
@click.option("--force", is_flag=True, help="Replace the file, keeping it as NAME.previous.toml.")
@json_option
def command(out: Path, data_dir: Path | None, force: bool, as_json: bool) -> None:
    """Find the attached devices and write a config for them."""
    from capturectl.install.first_config import first_config
    from capturectl.install.survey import survey

    if out.exists() and not force:
        raise InputError(f"{out} already exists.", "Give another --out, or --force to replace it.")
    if data_dir is None:
        data_dir = _SERVICE_DATA_DIR if out.absolute() == SYSTEM_CONFIG else default_data_dir()
    with progress() as report:
        report("Looking for devices")
        found = survey()

    out.parent.mkdir(parents=True, exist_ok=True)
    if out.exists():  # private, as it may hold the console's token
        write_atomically(out.with_stem(f"{out.stem}.previous"), out.read_bytes(), private=True)
    write_atomically(out, first_config(found, data_dir.absolute()).encode())

    if as_json:
        print_json({"config": str(out), **asdict(found)})
        return
    for device in found.devices:
        settings = "".join(f", {key} {value}" for key, value in device.settings.items())
        click.echo(f"{device.name}: {device.label} ({device.driver}{settings})")
    for problem in found.problems:
        click.secho(problem, fg="yellow")
    click.echo(f"Wrote {out}. Next: `capturectl doctor`, then `capturectl calibrate`.")
