import json
from dataclasses import asdict

import click

from boothkit.errors import InputError
from capturectl.cli._output import json_option, print_json


@click.command()
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the installed drivers, or the settings of one."""
    from drivers.catalogue import catalogue
    from drivers.registry import GROUPS, installed, suggest

    drivers = catalogue(name)
    if name and not drivers:
        known = sorted({each for kind in GROUPS for each in installed(kind)})
        raise InputError(f"There is no driver called '{name}'.", suggest(name, known))
    if as_json:
        print_json({"drivers": [asdict(driver) for driver in drivers]})
        return
    width = max((len(driver.name) for driver in drivers), default=0)
    indent = " " * (4 if name else width + 11)
    for driver in drivers:
        plugin = "" if driver.package == "capturectl" else f" (from {driver.package})"
        click.echo(f"{driver.kind:<7}  {driver.name:<{width}}  {driver.summary}{plugin}")
        if driver.problem:
            click.secho(f"{indent}Not available: {driver.problem}", fg="yellow")
        for setting in driver.settings if name else ():
            default = "optional" if setting.default is None else json.dumps(setting.default)
            default = "required" if setting.required else default
            click.echo(f"{indent}{setting.name:<16} {default:<17} {setting.description}")
