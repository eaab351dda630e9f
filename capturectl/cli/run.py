"""`capturectl run`."""

from pathlib import Path
from typing import Any

import click

from boothkit.errors import InputError
from capturectl.cli._booth import config_option, data_dir_option
from capturectl.places import default_config


@click.command()
@config_option
@data_dir_option
@click.option(
    "--port",
    type=click.IntRange(1, 65533),
    metavar="N",
    help="Use ports N to N+2.  [default: from the config, or 5555]",
)
@click.option(
    "--calibration",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The calibration file.  [default: from the config]",
)
@click.option("--replay", is_flag=True, help="Serve the SNAPSHOT folders in place of devices.")
@click.argument("snapshots", metavar="[SNAPSHOT]...", nargs=-1, type=click.Path(path_type=Path))
def command(
    config: Path | None,
    data_dir: Path | None,
    port: int | None,
    calibration: Path | None,
    replay: bool,
    snapshots: tuple[Path, ...],
) -> None:
    """Run the booth until it is stopped.

    Options override the config file.
    """
    if replay != bool(snapshots):
        raise click.UsageError("Give --replay and its snapshot folders together.")
    from calibration.file import load_calibration
    from capturectl.config import load_config, parse_config
    from capturectl.daemon.service import run
    from capturectl.replay import replaying

    # A replay is self-contained: it must not take on the ports and store of a real booth nearby.
    path = config or (None if replay else default_config())
    booth = load_config(path, check_drivers=not replay) if path else parse_config({}, Path.cwd())
    overrides: dict[str, Any] = {}
    if data_dir:
        overrides["data_dir"] = data_dir.absolute()
    if port:
        overrides["network"] = booth.network.model_copy(update={"port": port})
    if calibration:
        load_calibration(calibration)
        overrides["calibration"] = calibration.absolute()
    booth = booth.model_copy(update=overrides)
    if replay:
        booth = replaying(booth, snapshots)
    if len(booth.cameras) < 2:
        raise InputError(
            f"{path} names fewer than two cameras." if path else "There is no config file.",
            "Write one with `capturectl init`, or try `capturectl demo`.",
        )
    run(booth)
