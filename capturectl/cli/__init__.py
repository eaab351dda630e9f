"""The `capturectl` command. Each subcommand is `command` in the module of its name."""

import importlib
import pkgutil
import sys

import click

from boothkit.errors import BoothError


class _Subcommands(click.Group):
    """Imports only the subcommand that runs, so that `status` never waits for OpenCV."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command


@click.group(cls=_Subcommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="capturectl")
def capturectl() -> None:
    """An avatar booth: one pedal press, one rigged likeness on every VR host.

    Start with `capturectl demo`.
    """


def main() -> None:
    try:
        capturectl(prog_name="capturectl")
    except BoothError as error:
        click.echo(f"capturectl: {error}", err=True)
        sys.exit(error.exit_code)
    except MemoryError:
        click.echo("capturectl: Out of memory. Close other programs, and try again.", err=True)
        sys.exit(1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free disk space."
        click.echo(f"capturectl: {where}{error.strerror or error}. {remedy}", err=True)
        sys.exit(1)
