from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from boothkit.errors import BoothError
from capturectl.cli._booth import config_option, data_dir_option
from capturectl.cli._output import json_option, print_json
from capturectl.places import default_config

if TYPE_CHECKING:
    from capturectl.install.checks import Check

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command()
@config_option
@data_dir_option
@json_option
def command(config: Path | None, data_dir: Path | None, as_json: bool) -> None:
    """Check the booth, and say how to mend what is wrong.

    It looks at the config, permissions, disk, calibration, ports and every device.
    """
    checks = []
    for check in _examine(config or default_config(), data_dir):
        checks.append(check)
        if not as_json:
            state = click.style(f"{check.state:<7}", fg=_COLOURS[check.state])
            click.echo(f"{state}  {check.name}: {check.detail}")
            if check.remedy:
                click.echo(f"{'':<7}  {check.remedy}")
    healthy = all(check.state != "failed" for check in checks)
    if as_json:
        print_json({"ok": healthy, "checks": [asdict(check) for check in checks]})
    raise SystemExit(0 if healthy else 1)


def _examine(path: Path | None, data_dir: Path | None) -> Iterator["Check"]:
    from capturectl.config import load_config
    from capturectl.install.checks import Check, examine

    try:
        if path is None:
            raise BoothError("There is no booth.toml.", "Run `capturectl init`, or give --config.")
        config = load_config(path)
    except BoothError as error:
        yield Check.failure("config", error)
        return
    yield Check("config", "ok", f"{path} is valid.")
    yield from examine(config.model_copy(update={"data_dir": data_dir} if data_dir else {}))
