import logging
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from boothkit.errors import BoothError
from boothkit.files import write_atomically
from capturectl.cli._booth import config_option, data_dir_option
from capturectl.cli._output import json_option, print_json
from capturectl.install.check import Check
from capturectl.places import default_config

if TYPE_CHECKING:
    from capturectl.config import Config

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command()
@config_option
@data_dir_option
@click.option(
    "--shoot", is_flag=True, help="Fire every device once, with someone on the mark, and judge it."
)
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the findings and versions, with no photographs, to attach to a bug.",
)
@json_option
def command(
    config: Path | None, data_dir: Path | None, shoot: bool, report: Path | None, as_json: bool
) -> None:
    """Check the booth, and say how to mend what is wrong.

    It looks at the config, permissions, disk, calibration, ports and every device.
    """
    from capturectl.install.checks import examine
    from capturectl.install.report import bug_report

    # The devices' faults are shown below, so their supervisors need not log them too.
    logging.getLogger("capturectl.daemon").setLevel(logging.ERROR)
    booth, first = _load(config or default_config(), data_dir)
    checks = []
    for check in chain([first], examine(booth, shoot=shoot) if booth else []):
        checks.append(check)
        if not as_json:
            state = click.style(f"{check.state:<7}", fg=_COLOURS[check.state])
            click.echo(f"{state}  {check.name}: {check.detail}")
            if check.remedy:
                click.echo(f"{'':<7}  {check.remedy}")
    healthy = all(check.state != "failed" for check in checks)
    if as_json:
        print_json({"ok": healthy, "checks": [asdict(check) for check in checks]})
    if report:
        write_atomically(report, bug_report(booth, checks))
        click.echo(f"Wrote {report}.", err=True)
    raise SystemExit(0 if healthy else 1)


def _load(path: Path | None, data_dir: Path | None) -> tuple["Config | None", Check]:
    from capturectl.config import load_config

    try:
        if path is None:
            raise BoothError("There is no booth.toml.", "Run `capturectl init`, or give --config.")
        config = load_config(path)
    except BoothError as error:
        return None, Check.failure("config", error)
    config = config.model_copy(update={"data_dir": data_dir} if data_dir else {})
    return config, Check("config", "ok", f"{path} is valid.")
